package dev.kvstream.gateway.grpc;

import dev.kvstream.api.internal.RequestError;
import dev.kvstream.api.v1.PublishError;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.api.v1.PublishResult;
import dev.kvstream.api.v1.PublishResults;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.grpc.server.StreamedRequests;
import dev.kvstream.gateway.memory.RequestMemory;
import dev.kvstream.gateway.publish.Appender;
import dev.kvstream.gateway.publish.OrderedPublisher;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.Statuses;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * One call of PublishStream, on its connection's event loop. A request is unanswered until its result has been written.
 * The next request is read only while the unanswered ones are within the bounds, and results are written only while the
 * client reads them. Only the oldest unanswered request is watched, so results that are ready together cost one task and
 * one write. A call whose client stops reading results is ended, so that it does not keep its share of the gateway's totals.
 */
final class PublishStreamCall implements StreamObserver<PublishRequest> {
    static final int MAX_UNANSWERED_REQUESTS = 4096;
    static final int MAX_UNANSWERED_BYTES = 8 << 20;
    /** While the gateway holds many requests, these take the place of the two bounds above. */
    static final int CROWDED_REQUESTS = 16;

    private static final int CROWDED_BYTES = 64 << 10;
    /** A message of results ends once it has this many bytes, which is well below what clients accept by default. */
    private static final int RESULTS_BYTES = 64 << 10;

    private static final long CHECK_INTERVAL_MS = 5000;
    /** A call is ended once its results have been unwritable for this many whole intervals. */
    static final int MAX_UNWRITABLE_INTERVALS = 4;

    private enum Phase {
        READING,
        /** The client has sent its last request. The remaining results are followed by OK. */
        HALF_CLOSED,
        /** No more requests are taken. The remaining results are followed by UNAUTHENTICATED. */
        TOKEN_EXPIRED,
        ENDED
    }

    private record Unanswered(
            int bytes, CompletableFuture<PublishResponse> response, RequestMemory.@Nullable Reservation reservation) {
        void release() {
            if (reservation != null) {
                reservation.release();
            }
        }
    }

    private final ServerCallStreamObserver<PublishResults> call;
    private final StreamedRequests requests;
    private final Caller caller;
    private final OrderedPublisher publisher;
    private final Executor loop;
    private final Queue<Unanswered> unanswered = new ArrayDeque<>();
    private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
    private Phase phase = Phase.READING;
    private long unansweredBytes;
    private boolean requested;
    /** Whether a task that writes results is running, or will run once the oldest request is done. */
    private boolean writeDue;
    /** How many checks since the last write have found a result that could not be written. */
    private int unwritableChecks;

    /** The executor queues a task for the call's event loop. */
    PublishStreamCall(
            ServerCallStreamObserver<PublishResults> call,
            StreamedRequests requests,
            Caller caller,
            Appender appender,
            Executor loop) {
        this.requests = requests;
        this.call = call;
        this.caller = caller;
        this.publisher = new OrderedPublisher(appender, loop);
        this.loop = loop;
        call.disableAutoRequest();
        call.setOnReadyHandler(this::scheduleWrite);
        call.setOnCancelHandler(this::end);
        requests.onRefused(this::onRefused);
        requestNext();
    }

    /** Starts a call on the current event loop, and ends it when the caller's token expires or it stops reading. */
    static PublishStreamCall start(ServerCallStreamObserver<PublishResults> call, Caller caller, Appender appender) {
        Context context = Vertx.currentContext();
        PublishStreamCall started = new PublishStreamCall(
                call,
                StreamedRequests.current(),
                caller,
                appender,
                task -> context.runOnContext(ignored -> task.run()));
        long checks = context.owner().setPeriodic(CHECK_INTERVAL_MS, fired -> started.checkResultsAreRead());
        var unusedChecks = started.ended.thenRun(() -> context.owner().cancelTimer(checks));
        if (caller.expiresMs() != Long.MAX_VALUE) {
            long delayMs = Math.max(1, caller.expiresMs() - System.currentTimeMillis());
            long timer = context.owner().setTimer(delayMs, fired -> started.onTokenExpired());
            var unused = started.ended.thenRun(() -> context.owner().cancelTimer(timer));
        }
        return started;
    }

    @Override
    public void onNext(PublishRequest request) {
        requested = false;
        if (phase != Phase.READING) {
            return;
        }
        RequestMemory.Reservation reservation = requests.takeReservation();
        CompletableFuture<PublishResponse> response = publish(request);
        // A client that reads no results must not keep the room of requests that are done.
        var unused =
                response.whenComplete((value, failure) -> reservation.shrinkTo(StreamedRequests.MIN_RESERVED_BYTES));
        add(new Unanswered(request.getSerializedSize(), response, reservation));
    }

    @Override
    public void onCompleted() {
        stopReading(Phase.HALF_CLOSED);
    }

    @Override
    public void onError(Throwable failure) {
        end();
    }

    void onTokenExpired() {
        stopReading(Phase.TOKEN_EXPIRED);
    }

    void checkResultsAreRead() {
        if (isOldestDone() && !call.isReady() && ++unwritableChecks > MAX_UNWRITABLE_INTERVALS) {
            end();
            call.onError(Statuses.toStatus(new ServiceException(
                    ErrorCode.DEADLINE_EXCEEDED,
                    "The call's results were not read for " + MAX_UNWRITABLE_INTERVALS * CHECK_INTERVAL_MS / 1000
                            + " seconds. Requests without a result may have been appended")));
        }
    }

    private void onRefused(RefusedException cause) {
        requested = false;
        if (phase == Phase.READING) {
            add(new Unanswered(0, CompletableFuture.failedFuture(cause), null));
        }
    }

    private void add(Unanswered request) {
        unanswered.add(request);
        unansweredBytes += request.bytes();
        scheduleWrite();
        requestNext();
    }

    private CompletableFuture<PublishResponse> publish(PublishRequest request) {
        try {
            caller.requireUnexpired();
            return publisher.publish(PublishRequestConverter.toLogRequest(request, caller));
        } catch (RuntimeException e) {
            return CompletableFuture.failedFuture(e);
        }
    }

    private void requestNext() {
        if (phase == Phase.READING && !requested && hasRoom()) {
            requested = true;
            call.request(1);
        }
    }

    private boolean hasRoom() {
        if (unanswered.size() < CROWDED_REQUESTS && unansweredBytes < CROWDED_BYTES) {
            return true;
        }
        return unanswered.size() < MAX_UNANSWERED_REQUESTS
                && unansweredBytes < MAX_UNANSWERED_BYTES
                && !requests.isCrowded();
    }

    private void scheduleWrite() {
        if (!writeDue && !unanswered.isEmpty() && call.isReady()) {
            writeDue = true;
            var unused = unanswered.element().response().whenCompleteAsync((response, failure) -> writeResults(), loop);
        }
    }

    private void writeResults() {
        while (isOldestDone() && call.isReady()) {
            PublishResults.Builder results = PublishResults.newBuilder();
            for (int bytes = 0; isOldestDone() && bytes < RESULTS_BYTES; ) {
                Unanswered oldest = unanswered.remove();
                unansweredBytes -= oldest.bytes();
                oldest.release();
                PublishResult result = resultOf(oldest.response());
                results.addResults(result);
                bytes += result.getSerializedSize();
            }
            unwritableChecks = 0;
            call.onNext(results.build());
        }
        writeDue = false;
        scheduleWrite();
        requestNext();
        closeIfAnswered();
    }

    private boolean isOldestDone() {
        return !unanswered.isEmpty() && unanswered.element().response().isDone();
    }

    private void stopReading(Phase reason) {
        if (phase == Phase.READING) {
            phase = reason;
            closeIfAnswered();
        }
    }

    private void closeIfAnswered() {
        if (unanswered.isEmpty() && phase == Phase.HALF_CLOSED) {
            end();
            call.onCompleted();
        } else if (unanswered.isEmpty() && phase == Phase.TOKEN_EXPIRED) {
            end();
            call.onError(Statuses.toStatus(new RefusedException(ErrorCode.UNAUTHENTICATED, "The token has expired")));
        }
    }

    private void end() {
        phase = Phase.ENDED;
        unanswered.forEach(Unanswered::release);
        unanswered.clear();
        publisher.cancel();
        ended.complete(true);
    }

    private static PublishResult resultOf(CompletableFuture<PublishResponse> done) {
        try {
            return PublishResult.newBuilder().setResponse(done.join()).build();
        } catch (CompletionException e) {
            RequestError error = Statuses.toMessage(e);
            return PublishResult.newBuilder()
                    .setError(PublishError.newBuilder().setCode(error.getCode()).setMessage(error.getMessage()))
                    .build();
        }
    }
}
