package dev.kvstream.gateway;

import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.PublisherGrpc;
import dev.kvstream.api.internal.ReplayGrpc;
import dev.kvstream.service.Calls;
import dev.kvstream.service.Refusals;
import dev.kvstream.service.Replies;
import dev.kvstream.service.ServiceChannels;
import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import jakarta.enterprise.inject.Default;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;

/** The services behind the gateway. */
@Singleton
@Default
@Readiness
public final class Backend implements HealthCheck {
    /** There is one partition; cursors and records carry its number all the same. */
    public static final int PARTITION = 0;

    private static final Duration CALL_TIMEOUT = Duration.ofSeconds(30);

    private final ManagedChannel publisher;
    private final ManagedChannel replay;
    private final ManagedChannel history;

    Backend(GatewayConfig config, ServiceChannels channels) {
        this.publisher = channels.open(config.publisher());
        this.replay = channels.open(config.replay());
        this.history = channels.open(config.history());
    }

    public PublisherGrpc.PublisherStub publisher() {
        return publisher(CALL_TIMEOUT);
    }

    public PublisherGrpc.PublisherStub publisher(Duration timeout) {
        return PublisherGrpc.newStub(publisher).withDeadlineAfter(timeout);
    }

    public ReplayGrpc.ReplayStub replay() {
        return replay(CALL_TIMEOUT);
    }

    public ReplayGrpc.ReplayStub replay(Duration timeout) {
        return ReplayGrpc.newStub(replay).withDeadlineAfter(timeout);
    }

    public HistoryGrpc.HistoryStub history(Duration timeout) {
        return HistoryGrpc.newStub(history).withDeadlineAfter(timeout);
    }

    /** Passes a service's own refusal on, and names the service in any other failure. */
    public static <T> CompletableFuture<T> from(String service, CompletableFuture<T> call) {
        return call.exceptionally(failure -> {
            throw Refusals.isRefusal(failure)
                    ? Replies.asStatus(failure)
                    : Status.UNAVAILABLE
                            .withDescription("The " + service + " does not answer: " + Calls.describe(failure))
                            .asRuntimeException();
        });
    }

    /** A gateway that can reach either half of the partition is of use, and says what is wrong with the other. */
    @Override
    public HealthCheckResponse call() {
        boolean publishes = publisher.getState(true) == ConnectivityState.READY;
        boolean reads = replay.getState(true) == ConnectivityState.READY;
        return HealthCheckResponse.named("partition")
                .status(publishes || reads)
                .withData("publisher", publishes)
                .withData("replay", reads)
                .build();
    }
}
