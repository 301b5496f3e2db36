package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.internal.Subscribed;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.pubsub.Subscribers;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;

/** Following, the same for every protocol. */
@Singleton
public final class Reads {

    private static final int MAX_SNAPSHOTS = 16;

    /** While there are so few, each may hold more: it catches up in larger stretches, and reads one ahead. */
    private static final int FEW_FOLLOWERS = 64;

    /** A subscription, and where it goes on. */
    record Subscriber(Subscribed subscribed, ResolveResponse start) {}

    final Starts starts;
    final Subscribers subscribers;

    private final Backend backend;
    private final GatewayConfig config;
    private final List<LiveWindow> windows;
    private final Set<Follower> followers = ConcurrentHashMap.newKeySet();
    private final LongAdder delivered = new LongAdder();

    Reads(Backend backend, GatewayConfig config, Starts starts, Subscribers subscribers) {
        this.backend = backend;
        this.config = config;
        this.starts = starts;
        this.subscribers = subscribers;
        this.windows = backend.partitions().stream()
                .map(partition -> new LiveWindow(request -> read(partition, request)))
                .toList();
    }

    /** Call on the connection's event loop. Whatever goes wrong, now or later, goes to the sink. */
    public Follower follow(Query query, FollowSink sink) {
        Follower follower = new Follower(this, query, sink);
        if (followers.size() >= config.maxFollowers()) {
            follower.fail(new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED,
                    "This gateway has its limit of " + config.maxFollowers() + " followers"));
        } else if (query.from.snapshot()
                && followers.stream().filter(Follower::isInSnapshot).count() >= MAX_SNAPSHOTS) {
            follower.fail(new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED,
                    "This gateway is sending its limit of " + MAX_SNAPSHOTS + " snapshots; try again"));
        } else {
            followers.add(follower);
            follower.start();
        }
        return follower;
    }

    public void addTo(GatewayStats.Builder stats) {
        stats.setFollowers(followers.size())
                .setStalledFollowers(
                        (int) followers.stream().filter(Follower::isStalled).count())
                .setDeliveredRecords(delivered.sum());
    }

    Duration heartbeatInterval() {
        return config.heartbeatInterval();
    }

    /** The partition is asked only for its manifest. One that resumes before a change gets the changes instead, in their places. */
    CompletableFuture<Subscriber> subscribe(Query query) {
        ReadRequest request = query.request;
        return subscribers
                .subscribe(
                        query.caller,
                        request.getStreams(0),
                        request.getSubscriberId(),
                        request.getPromiscuous(),
                        request.getFrom())
                .thenCompose(subscribed -> starts.resolve(query, From.LATEST, subscribed.getPartition(), List.of())
                        .exceptionally(down -> ResolveResponse.getDefaultInstance())
                        .thenApply(latest -> new Subscriber(
                                subscribed,
                                (subscribed.getResumed()
                                                        && latest.getManifest().getSeqno()
                                                                > subscribed
                                                                        .getPosition()
                                                                        .getSeqno()
                                                ? ResolveResponse.newBuilder()
                                                : latest.toBuilder())
                                        .setAfter(subscribed.getPosition())
                                        .build())));
    }

    /** The start is resolved only to learn whether the streams exist. */
    CompletableFuture<SnapshotFeed> openSnapshot(Query query) {
        return starts.resolve(query)
                .thenCompose(found -> starts.partitionsOf(query))
                .thenApply(groups -> new SnapshotFeed(backend, query, groups.keySet()));
    }

    boolean hasFewFollowers() {
        return followers.size() <= FEW_FOLLOWERS;
    }

    CompletableFuture<Stretch> next(Lane lane, boolean atHead) {
        CompletableFuture<Stretch> shared =
                lane.partition < windows.size() ? windows.get(lane.partition).after(lane.position(), atHead) : null;
        int bytes = hasFewFollowers() ? 4 * Stretch.MAX_BYTES : Stretch.MAX_BYTES;
        return shared != null
                ? shared
                : read(
                        lane.partition,
                        lane.nextRead().toBuilder().setMaxBytes(bytes).build());
    }

    CompletableFuture<Stretch> read(int partition, LogReadRequest request) {
        return backend.read(partition, request).thenApply(page -> new Stretch(partition, page));
    }

    void delivered(int records) {
        delivered.add(records);
    }

    void ended(Follower follower) {
        followers.remove(follower);
    }
}
