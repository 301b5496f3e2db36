package dev.kvstream.gateway;

import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.PubSubGrpc;
import dev.kvstream.api.internal.PublisherGrpc;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.ReplayGrpc;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.service.Calls;
import dev.kvstream.service.Refusals;
import dev.kvstream.service.Replies;
import dev.kvstream.service.ServiceChannels;
import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import io.quarkus.runtime.configuration.ConfigurationException;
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
    private static final int MAX_PARTITIONS = 256;

    private final List<ManagedChannel> publishers;
    private final List<ManagedChannel> replays;
    private final ManagedChannel history;
    private final List<Integer> partitions;
    private volatile boolean reachedAny;

    Backend(GatewayConfig config, ServiceChannels channels) {
        if (config.publisher().size() != config.replay().size()
                || config.publisher().size() > MAX_PARTITIONS) {
            throw new ConfigurationException(
                    "kvstream.gateway.publisher and kvstream.gateway.replay: each must have one address for every partition, up to "
                            + MAX_PARTITIONS);
        }
        this.publishers = config.publisher().stream().map(channels::open).toList();
        this.replays = config.replay().stream().map(channels::open).toList();
        this.history = channels.open(config.history());
        this.partitions = IntStream.range(0, publishers.size()).boxed().toList();
    }

    public List<Integer> partitions() {
        return partitions;
    }

    /** Those whose publishers answer, or all if none does. */
    List<Integer> reachablePartitions() {
        List<Integer> up = partitions.stream()
                .filter(partition -> publishers.get(partition).getState(true) != ConnectivityState.TRANSIENT_FAILURE)
                .toList();
        return up.isEmpty() ? partitions : up;
    }

    public PublisherGrpc.PublisherStub publisher(int partition) {
        return publisher(partition, CALL_TIMEOUT);
    }

    public PublisherGrpc.PublisherStub publisher(int partition, Duration timeout) {
        return PublisherGrpc.newStub(publishers.get(known(partition))).withDeadlineAfter(timeout);
    }

    public ReplayGrpc.ReplayStub replay(int partition) {
        return replay(partition, CALL_TIMEOUT);
    }

    public ReplayGrpc.ReplayStub replay(int partition, Duration timeout) {
        return ReplayGrpc.newStub(replays.get(known(partition))).withDeadlineAfter(timeout);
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
        return from("replay service", Calls.call(replay(partition)::read, request));
    }

    /** Gives history a moment to get what the ring has now, so that its answer holds the caller's own writes. It never fails. */
    public CompletableFuture<Boolean> awaitArchived(int partition) {
        ReplayGrpc.ReplayStub replay = replay(partition, ARCHIVE_WAIT);
        return Calls.call(
                        replay::resolve,
                        ResolveRequest.newBuilder().setLatest(true).build())
                .thenApply(ResolveResponse::getAfter)
                .thenCompose(head -> Calls.call(
                        replay::awaitStored,
                        Receipt.newBuilder()
                                .setEpoch(head.getEpoch())
                                .setFirstSeqno(head.getSeqno())
                                .setLastSeqno(head.getSeqno())
                                .build()))
                .handle((stored, failure) -> failure == null);
    }

    /** A call of the history service. Cancelling the result cancels it. */
    public static <Q, R> CompletableFuture<R> ask(BiConsumer<Q, StreamObserver<R>> method, Q request) {
        return from("history service", Calls.call(method, request));
    }

    /** Passes a service's own refusal on, and names the service in any other failure. */
    public static <T> CompletableFuture<T> from(String service, CompletableFuture<T> call) {
        CompletableFuture<T> result = call.exceptionally(failure -> {
            throw Refusals.isRefusal(failure)
                    ? Replies.asStatus(failure)
                    : Status.UNAVAILABLE
                            .withDescription("The " + service + " does not answer: " + Calls.describe(failure))
                            .asRuntimeException();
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
            boolean publishes = publishers.get(partition).getState(true) == ConnectivityState.READY;
            boolean reads = replays.get(partition).getState(true) == ConnectivityState.READY;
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

    private int known(int partition) {
        if (partition >= partitions.size()) {
            throw Refusals.refuse(
                    Status.UNAVAILABLE,
                    "The stream is in partition " + partition + ", which this gateway has not been given");
        }
        return partition;
    }
}
