package dev.kvstream.gateway.publish;

import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.backend.Placements;
import dev.kvstream.gateway.position.Cursor;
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
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Publishes for every transport: it appends, and then waits for history if the request asks for that. */
@Singleton
public final class PublishService implements Appender {

    private static final String UNKNOWN = " The outcome is unknown: send it again under the same idempotency key.";

    private final Backend backend;
    private final Placements placements;
    private final Duration timeout;
    private final LongAdder publishes = new LongAdder();
    private final LongAdder failures = new LongAdder();

    PublishService(Backend backend, Placements placements, GatewayConfig config) {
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

    /** A caller that leaves may cancel the result. Its publish still goes on, and is counted. */
    public CompletableFuture<PublishResponse> publish(LogPublishRequest request) {
        CompletableFuture<Integer> placement = place(request.getStream());
        return placement.isDone()
                ? append(placement, request)
                : backend.waitingPublishes()
                        .holdDuring(
                                request.getSerializedSize(), () -> placement.handle((partition, failure) -> request))
                        .thenCompose(placed -> append(placement, placed))
                        .copy();
    }

    @Override
    public CompletableFuture<Integer> place(String stream) {
        return placements.claim(stream);
    }

    @Override
    public CompletableFuture<PublishResponse> append(CompletableFuture<Integer> placement, LogPublishRequest request) {
        try {
            int partition = placement.join();
            PublishSize.requireWithinLimit(request);
            long deadlineNanos = System.nanoTime() + timeout.toNanos();
            PendingPublish pending =
                    new PendingPublish(partition, request.getStream(), request.getRequireHistory(), deadlineNanos);
            var unused =
                    backend.publishes(partition).publish(request, deadlineNanos).whenComplete(pending);
            return pending.response;
        } catch (RuntimeException e) {
            failures.increment();
            return CompletableFuture.failedFuture(e);
        }
    }

    public void addTo(GatewayStats.Builder stats) {
        stats.setPublishes(publishes.sum()).setFailedPublishes(failures.sum());
    }

    private ServiceException storeFailure(Throwable failure) {
        return Failures.codeOf(failure) == ErrorCode.DATA_LOSS
                ? Failures.forCaller(failure)
                : new ServiceException(
                        ErrorCode.DEADLINE_EXCEEDED,
                        "The events are in the ring, but history did not confirm them in " + timeout.toMillis() + " ms."
                                + UNKNOWN);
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

    /** A publish that has been given to its partition. It accepts the publisher's answer. */
    private final class PendingPublish implements BiConsumer<Receipt, @Nullable Throwable> {
        private final CompletableFuture<PublishResponse> response = new CompletableFuture<>();
        private final int partition;
        private final String stream;
        private final boolean requiresHistory;
        private final long deadlineNanos;

        PendingPublish(int partition, String stream, boolean requiresHistory, long deadlineNanos) {
            this.stream = stream;
            this.partition = partition;
            this.requiresHistory = requiresHistory;
            this.deadlineNanos = deadlineNanos;
        }

        @Override
        public void accept(Receipt receipt, @Nullable Throwable failure) {
            if (failure != null) {
                fail(appendFailure(failure));
            } else if (requiresHistory) {
                var unused = backend.watermark(partition)
                        .await(receipt, deadlineNanos)
                        .whenComplete(this::onStored);
            } else {
                if (receipt.getFirstEarlyAck()) {
                    EarlyAckWatch.start(backend, partition, stream, receipt);
                }
                succeed(receipt);
            }
        }

        private void onStored(Receipt receipt, @Nullable Throwable failure) {
            if (failure == null) {
                succeed(receipt);
            } else {
                fail(storeFailure(failure));
            }
        }

        private void succeed(Receipt receipt) {
            publishes.increment();
            response.complete(PublishResponse.newBuilder()
                    .setCursor(Cursor.encode(partition, receipt.getEpoch(), receipt.getLastSeqno()))
                    .setFirstSequence(receipt.getFirstSequence())
                    .setLastSequence(receipt.getLastSequence())
                    .build());
        }

        private void fail(ServiceException failure) {
            failures.increment();
            response.completeExceptionally(failure);
        }
    }
}
