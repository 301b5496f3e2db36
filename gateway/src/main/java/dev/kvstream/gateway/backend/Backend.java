package dev.kvstream.gateway.backend;

import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.PubSubGrpc;
import dev.kvstream.api.internal.PublisherGrpc;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.ReplayGrpc;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.memory.MemoryLimits;
import dev.kvstream.gateway.memory.Quota;
import dev.kvstream.gateway.memory.ResponseMemory;
import dev.kvstream.protocol.Limits;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.Calls;
import dev.kvstream.service.grpc.ServiceChannels;
import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import io.grpc.stub.StreamObserver;
import io.quarkus.runtime.configuration.ConfigurationException;
import io.vertx.core.Vertx;
import jakarta.enterprise.inject.Default;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.HealthCheckResponseBuilder;
import org.eclipse.microprofile.health.Readiness;

/** The services behind the gateway. */
@Singleton
@Default
@Readiness
public final class Backend implements HealthCheck {
    private static final Duration CALL_TIMEOUT = Duration.ofSeconds(30);
    private static final Duration ARCHIVE_WAIT = Duration.ofSeconds(1);
    private static final long DEADLINE_CHECK_MS = 100;
    private static final long ROLE_CHECK_MS = 200;

    private final List<PartitionRoute> routes;
    private final ManagedChannel history;
    private final List<Integer> partitions;
    private final List<PartitionFeed> feeds;
    private final List<PublishChannel> publishChannels;
    private final List<StoredWatermark> watermarks;
    /** It is more than large requests can take, and less than all requests can, so neither publishes nor matches starve. */
    private final Quota waitingPublishes =
            Quota.ofBytes(MemoryLimits.shareBytes() * 9 / 8, "publishes that wait for a publisher");

    private volatile boolean reachedAny;

    Backend(GatewayConfig config, ServiceChannels channels, ResponseMemory responses, Vertx vertx) {
        if (config.publisher().size() != config.replay().size()
                || config.publisher().size() > Limits.MAX_PARTITIONS) {
            throw new ConfigurationException(
                    "kvstream.gateway.publisher and kvstream.gateway.replay: each must have one address for every partition, up to "
                            + Limits.MAX_PARTITIONS);
        }
        this.history = channels.open(config.history());
        this.partitions = IntStream.range(0, config.publisher().size()).boxed().toList();
        this.routes = partitions.stream()
                .map(partition -> new PartitionRoute(partition, membersOf(partition, config), channels))
                .toList();
        this.feeds = routes.stream()
                .map(route -> new PartitionFeed(route.replay(), responses::hasRoomToFetch))
                .toList();
        this.publishChannels = routes.stream()
                .map(route -> new PublishChannel(route.publisher(), waitingPublishes))
                .toList();
        this.watermarks = partitions.stream()
                .map(partition -> new StoredWatermark(
                        feeds.get(partition)::watermark, range -> Calls.call(replay(partition)::findGap, range)))
                .toList();
        vertx.setPeriodic(DEADLINE_CHECK_MS, timer -> checkDeadlines(System.nanoTime()));
        if (config.standbyPublisher().isPresent()) {
            vertx.setPeriodic(ROLE_CHECK_MS, timer -> routes.forEach(PartitionRoute::askForRoles));
        }
    }

    public List<Integer> partitions() {
        return partitions;
    }

    /** Those whose publishers answer, or all if none does. */
    List<Integer> reachablePartitions() {
        List<Integer> up = partitions.stream()
                .filter(partition -> routes.get(partition).publisherState() != ConnectivityState.TRANSIENT_FAILURE)
                .toList();
        return up.isEmpty() ? partitions : up;
    }

    /** The gateway's one stream from the partition's replay service. */
    public PartitionFeed feed(int partition) {
        return feeds.get(known(partition));
    }

    /** The gateway's one stream to the partition's publisher. */
    public PublishChannel publishes(int partition) {
        return publishChannels.get(known(partition));
    }

    /** The bytes of the publishes that no publisher has answered, including those whose callers have left. */
    public Quota waitingPublishes() {
        return waitingPublishes;
    }

    public StoredWatermark watermark(int partition) {
        return watermarks.get(known(partition));
    }

    public PublisherGrpc.PublisherStub publisher(int partition) {
        return publisher(partition, CALL_TIMEOUT);
    }

    public PublisherGrpc.PublisherStub publisher(int partition, Duration timeout) {
        return PublisherGrpc.newStub(routes.get(known(partition)).publisher()).withDeadlineAfter(timeout);
    }

    public ReplayGrpc.ReplayStub replay(int partition) {
        return replay(partition, CALL_TIMEOUT);
    }

    public ReplayGrpc.ReplayStub replay(int partition, Duration timeout) {
        return ReplayGrpc.newStub(routes.get(known(partition)).replay()).withDeadlineAfter(timeout);
    }

    public HistoryGrpc.HistoryStub history() {
        return history(CALL_TIMEOUT);
    }

    public HistoryGrpc.HistoryStub history(Duration timeout) {
        return HistoryGrpc.newStub(history).withDeadlineAfter(timeout);
    }

    public PubSubGrpc.PubSubStub pubSub() {
        return pubSub(Duration.ZERO);
    }

    /** For a call that waits that long by design. */
    public PubSubGrpc.PubSubStub pubSub(Duration wait) {
        return PubSubGrpc.newStub(history).withDeadlineAfter(CALL_TIMEOUT.plus(wait));
    }

    public CompletableFuture<LogReadResponse> read(int partition, LogReadRequest request) {
        return from("replay service", feed(partition).page(request));
    }

    /** Gives history a moment to get what the ring has now, so that its answer holds the caller's own writes. It never fails. */
    public CompletableFuture<Boolean> awaitArchived(int partition) {
        long deadlineNanos = System.nanoTime() + ARCHIVE_WAIT.toNanos();
        return head(partition, ARCHIVE_WAIT)
                .thenCompose(head -> watermark(partition)
                        .await(
                                Receipt.newBuilder()
                                        .setEpoch(head.getEpoch())
                                        .setFirstSeqno(head.getSeqno())
                                        .setLastSeqno(head.getSeqno())
                                        .build(),
                                deadlineNanos))
                .handle((stored, failure) -> failure == null);
    }

    /** The position after the partition's last record. */
    public CompletableFuture<Position> head(int partition, Duration timeout) {
        return Calls.call(
                        replay(partition, timeout)::resolve,
                        ResolveRequest.newBuilder().setLatest(true).build())
                .thenApply(ResolveResponse::getAfter);
    }

    /** A call of the history service. Cancelling the result cancels it. */
    public static <Q, R> CompletableFuture<R> ask(BiConsumer<Q, StreamObserver<R>> method, Q request) {
        return from("history service", Calls.call(method, request));
    }

    /** Passes a service's own refusal on, and names the service in any other failure. */
    public static <T> CompletableFuture<T> from(String service, CompletableFuture<T> call) {
        CompletableFuture<T> result = call.exceptionally(failure -> {
            throw Failures.isRefusal(failure)
                    ? Failures.forCaller(failure)
                    : new ServiceException(
                            ErrorCode.UNAVAILABLE,
                            "The " + service + " does not answer: " + Failures.describe(failure));
        });
        var unused = result.whenComplete((value, failure) -> call.cancel(false));
        return result;
    }

    /**
     * A gateway is ready once it has reached any half of any partition. It stays ready, since it can match and say what is
     * wrong while they are all down.
     */
    @Override
    public HealthCheckResponse call() {
        HealthCheckResponseBuilder health = HealthCheckResponse.named("partitions");
        for (int partition : partitions) {
            boolean publishes = routes.get(partition).publisherState() == ConnectivityState.READY;
            boolean reads = routes.get(partition).replayState() == ConnectivityState.READY;
            health.withData("publisher-" + partition, publishes).withData("replay-" + partition, reads);
            if (publishes || reads) {
                reachedAny = true;
            }
        }
        return health.status(reachedAny).build();
    }

    /** Notes that a partition has answered, which a health check may never happen to see. */
    public void markReached() {
        reachedAny = true;
    }

    private static List<PartitionRoute.Member> membersOf(int partition, GatewayConfig config) {
        PartitionRoute.Member first = new PartitionRoute.Member(
                config.publisher().get(partition), config.replay().get(partition));
        List<String> publishers = config.standbyPublisher().orElse(List.of());
        List<String> replays = config.standbyReplay().orElse(List.of());
        if (publishers.isEmpty() && replays.isEmpty()) {
            return List.of(first);
        }
        if (publishers.size() != config.publisher().size() || replays.size() != publishers.size()) {
            throw new ConfigurationException(
                    "kvstream.gateway.standby-publisher and kvstream.gateway.standby-replay: each must have one address for every partition");
        }
        return List.of(first, new PartitionRoute.Member(publishers.get(partition), replays.get(partition)));
    }

    private void checkDeadlines(long nowNanos) {
        feeds.forEach(feed -> feed.checkDeadlines(nowNanos));
        publishChannels.forEach(channel -> channel.checkDeadlines(nowNanos));
        watermarks.forEach(watermark -> watermark.checkDeadlines(nowNanos));
    }

    private int known(int partition) {
        if (partition >= partitions.size()) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE,
                    "The stream is in partition " + partition + ", which this gateway has not been given");
        }
        return partition;
    }
}
