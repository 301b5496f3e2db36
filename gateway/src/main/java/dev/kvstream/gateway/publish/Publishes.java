package dev.kvstream.gateway.publish;

import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.gateway.Backend;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.Placements;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.follow.Cursor;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.Calls;
import dev.kvstream.service.Refusals;
import dev.kvstream.service.Replies;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import jakarta.inject.Singleton;
import java.net.ConnectException;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.LongAdder;

/** Publishing, the same for every protocol: append, then wait for history if that was asked for. */
@Singleton
public final class Publishes {

    private static final Duration RETRY = Duration.ofMillis(100);
    private static final String UNKNOWN = " The outcome is unknown: send it again under the same idempotency key.";

    private final Backend backend;
    private final Placements placements;
    private final Duration timeout;
    private final LongAdder publishes = new LongAdder();
    private final LongAdder failures = new LongAdder();

    Publishes(Backend backend, Placements placements, GatewayConfig config) {
        this.placements = placements;
        this.backend = backend;
        this.timeout = config.publishTimeout();
    }

    /** Checks what can be checked before the events are read, and returns a request for them to be added to. */
    public static LogPublishRequest.Builder prepare(Caller caller, String stream, Ack ack, String idempotencyKey) {
        Names.checkLength("Idempotency-Key", idempotencyKey);
        if (ack == Ack.UNRECOGNIZED) {
            throw new MalformedException("ack: must be stored or logged");
        }
        return LogPublishRequest.newBuilder()
                .setStream(Names.checkStream(stream))
                .setUser(caller.user())
                .setTenancy(caller.tenancy())
                .setIdempotencyKey(idempotencyKey)
                .setRequireHistory(ack != Ack.ACK_LOGGED);
    }

    public CompletableFuture<PublishResponse> publish(LogPublishRequest request) {
        return placements
                .claim(request.getStream())
                .thenCompose(partition -> publish(partition, request))
                .whenComplete((response, failure) -> (failure == null ? publishes : failures).increment())
                .copy(); // a caller that leaves cancels the copy, and its publish is still counted
    }

    private CompletableFuture<PublishResponse> publish(int partition, LogPublishRequest request) {
        long deadlineNanos = System.nanoTime() + timeout.toNanos();
        return Calls.call(backend.publisher(partition, timeout)::publish, request)
                .exceptionally(failure -> {
                    throw appendFailure(failure);
                })
                .thenCompose(receipt -> request.getRequireHistory()
                        ? awaitStored(partition, receipt, deadlineNanos)
                        : CompletableFuture.completedFuture(receipt))
                .thenApply(receipt -> toResponse(partition, receipt));
    }

    public void addTo(GatewayStats.Builder stats) {
        stats.setPublishes(publishes.sum()).setFailedPublishes(failures.sum());
    }

    /** The replay service may restart meanwhile, so it is asked until the time is up. */
    private CompletableFuture<Receipt> awaitStored(int partition, Receipt receipt, long deadlineNanos) {
        Duration left = Duration.ofNanos(deadlineNanos - System.nanoTime());
        if (left.isNegative()) {
            throw Status.DEADLINE_EXCEEDED
                    .withDescription("The events are in the ring, but history did not confirm them in "
                            + timeout.toMillis() + " ms." + UNKNOWN)
                    .asRuntimeException();
        }
        return Calls.call(backend.replay(partition, left)::awaitStored, receipt)
                .thenApply(stored -> receipt)
                .exceptionallyCompose(failure -> {
                    if (Status.fromThrowable(failure).getCode() == Status.Code.DATA_LOSS) {
                        return CompletableFuture.failedFuture(failure);
                    }
                    return Calls.pause(RETRY).thenCompose(paused -> awaitStored(partition, receipt, deadlineNanos));
                });
    }

    private static StatusRuntimeException appendFailure(Throwable failure) {
        if (Refusals.isRefusal(failure)) {
            return Replies.asStatus(failure);
        }
        Throwable cause = Status.fromThrowable(failure).getCause();
        if (cause instanceof ConnectException || cause instanceof UnknownHostException) {
            return Refusals.refuse(Status.UNAVAILABLE, "The publisher is down, so nothing was published; try again");
        }
        return Status.DEADLINE_EXCEEDED
                .withDescription("The publisher did not answer (" + Calls.describe(failure) + ")." + UNKNOWN)
                .asRuntimeException();
    }

    private static PublishResponse toResponse(int partition, Receipt receipt) {
        Position last = Position.newBuilder()
                .setEpoch(receipt.getEpoch())
                .setSeqno(receipt.getLastSeqno())
                .build();
        return PublishResponse.newBuilder()
                .setCursor(Cursor.encode(partition, last))
                .setFirstSequence(receipt.getFirstSequence())
                .setLastSequence(receipt.getLastSequence())
                .build();
    }
}
