package dev.kvstream.gateway.publish;

import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.backend.Placements;
import dev.kvstream.gateway.follow.Cursor;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import jakarta.inject.Singleton;
import java.net.ConnectException;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.LongAdder;

/** Publishing, the same for every protocol: append, then wait for history if that was asked for. */
@Singleton
public final class Publishes {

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
        return backend.publishes(partition)
                .publish(request, deadlineNanos)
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

    private CompletableFuture<Receipt> awaitStored(int partition, Receipt receipt, long deadlineNanos) {
        return backend.watermark(partition).await(receipt, deadlineNanos).exceptionally(failure -> {
            throw Failures.codeOf(failure) == ErrorCode.DATA_LOSS
                    ? Failures.forCaller(failure)
                    : new ServiceException(
                            ErrorCode.DEADLINE_EXCEEDED,
                            "The events are in the ring, but history did not confirm them in " + timeout.toMillis()
                                    + " ms." + UNKNOWN);
        });
    }

    private static ServiceException appendFailure(Throwable failure) {
        if (Failures.isRefusal(failure)) {
            return Failures.forCaller(failure);
        }
        Throwable cause = Failures.forCaller(failure).getCause();
        if (cause instanceof ConnectException || cause instanceof UnknownHostException) {
            return new RefusedException(
                    ErrorCode.UNAVAILABLE, "The publisher is down, so nothing was published; try again");
        }
        return new ServiceException(
                ErrorCode.DEADLINE_EXCEEDED,
                "The publisher did not answer (" + Failures.describe(failure) + ")." + UNKNOWN);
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
