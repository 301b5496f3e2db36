package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.gateway.Backend;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.service.Calls;
import dev.kvstream.service.Refusals;
import io.grpc.Status;
import jakarta.inject.Singleton;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;

/** Following and paging, the same for every protocol. */
@Singleton
public final class Reads {
    private static final long PAGE_BYTES = 2 << 20;
    /** A page whose filter takes little ends after this many reads, with its cursor moved on. */
    private static final int PAGE_READS = 256;

    /** Records, where to go on after them, and whether the log has more. */
    public record Page(List<Delivery> deliveries, String cursor, boolean more) {}

    private final Backend backend;
    private final GatewayConfig config;
    private final LiveWindow window = new LiveWindow(this::read);
    private final Set<Follower> followers = ConcurrentHashMap.newKeySet();
    private final LongAdder delivered = new LongAdder();

    Reads(Backend backend, GatewayConfig config) {
        this.backend = backend;
        this.config = config;
    }

    /** Call on the connection's event loop. Whatever goes wrong, now or later, goes to the sink. */
    public Follower follow(Query query, FollowSink sink) {
        Follower follower = new Follower(this, sink);
        CompletableFuture<Position> start;
        if (followers.size() >= config.maxFollowers()) {
            start = CompletableFuture.failedFuture(Refusals.refuse(
                    Status.RESOURCE_EXHAUSTED,
                    "This gateway has its limit of " + config.maxFollowers() + " followers"));
        } else {
            followers.add(follower);
            // A browser that is refused never tries again, so a cursor is taken on trust while it cannot be checked.
            start = resolve(query)
                    .exceptionallyCompose(failure -> query.start().hasPosition()
                                    && Status.fromThrowable(failure).getCode() == Status.Code.UNAVAILABLE
                            ? CompletableFuture.completedFuture(query.start().getPosition())
                            : CompletableFuture.failedFuture(failure));
        }
        follower.start(query, start, config.heartbeatInterval());
        return follower;
    }

    public CompletableFuture<Page> page(Query query) {
        return resolve(query)
                .thenCompose(start -> fill(new Progress(query, start), new ArrayList<>(), PAGE_BYTES, PAGE_READS));
    }

    public void addTo(GatewayStats.Builder stats) {
        stats.setFollowers(followers.size())
                .setStalledFollowers(
                        (int) followers.stream().filter(Follower::isStalled).count())
                .setDeliveredRecords(delivered.sum());
    }

    CompletableFuture<Stretch> next(Progress progress, boolean atHead) {
        CompletableFuture<Stretch> shared = window.after(progress.position(), atHead);
        return shared != null ? shared : read(progress.nextRead()).thenApply(Stretch::of);
    }

    void delivered(int records) {
        delivered.add(records);
    }

    void ended(Follower follower) {
        followers.remove(follower);
    }

    private CompletableFuture<Page> fill(Progress progress, List<Delivery> deliveries, long bytesLeft, int readsLeft) {
        return read(progress.nextRead()).thenApply(Stretch::of).thenCompose(stretch -> {
            List<Delivery> taken = progress.advance(stretch);
            deliveries.addAll(taken);
            long left = bytesLeft - (taken.isEmpty() ? 0 : stretch.bytes());
            boolean more = stretch.reset() != null || progress.position().getSeqno() < stretch.head();
            if (more && !progress.isFinished() && left > 0 && readsLeft > 1) {
                return fill(progress, deliveries, left, readsLeft - 1);
            }
            delivered.add(deliveries.size());
            return CompletableFuture.completedFuture(new Page(deliveries, progress.cursor(), more));
        });
    }

    private CompletableFuture<Position> resolve(Query query) {
        return Backend.from("replay service", Calls.call(backend.replay()::resolve, query.start()))
                .thenApply(ResolveResponse::getAfter);
    }

    private CompletableFuture<LogReadResponse> read(LogReadRequest request) {
        return Backend.from("replay service", Calls.call(backend.replay()::read, request));
    }
}
