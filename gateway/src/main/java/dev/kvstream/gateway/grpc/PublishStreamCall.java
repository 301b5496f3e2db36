package dev.kvstream.gateway.grpc;

import dev.kvstream.api.internal.RequestError;
import dev.kvstream.api.v1.PublishError;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.api.v1.PublishResult;
import dev.kvstream.api.v1.PublishResults;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.publish.Appender;
import dev.kvstream.gateway.publish.OrderedPublisher;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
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

/**
 * One call of PublishStream, on its connection's event loop. A request is unanswered until its result has been written.
 * The next request is read only while the unanswered ones are within the bounds, and results are written only while the
 * client reads them. Only the oldest unanswered request is watched, so results that are ready together cost one task and
 * one write.
 */
final class PublishStreamCall implements StreamObserver<PublishRequest> {
    static final int MAX_UNANSWERED_REQUESTS = 4096;
    static final int MAX_UNANSWERED_BYTES = 8 << 20;
    /** This keeps a message of errors well below the 4 MiB that clients accept by default. */
    private static final int MAX_RESULTS_PER_MESSAGE = 1024;

    private enum Phase {
        READING,
        /** The client has sent its last request. The remaining results are followed by OK. */
        HALF_CLOSED,
        /** No more requests are taken. The remaining results are followed by UNAUTHENTICATED. */
        TOKEN_EXPIRED,
        ENDED
    }

    private record Unanswered(int bytes, CompletableFuture<PublishResponse> response) {}

    private final ServerCallStreamObserver<PublishResults> call;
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

    /** The executor queues a task for the call's event loop. */
    PublishStreamCall(ServerCallStreamObserver<PublishResults> call, Caller caller, Appender appender, Executor loop) {
        this.call = call;
        this.caller = caller;
        this.publisher = new OrderedPublisher(appender, loop);
        this.loop = loop;
        call.disableAutoRequest();
        call.setOnReadyHandler(this::scheduleWrite);
        call.setOnCancelHandler(this::end);
        requestNext();
    }

    /** Starts a call on the current event loop, and ends it when the caller's token expires. */
    static PublishStreamCall start(ServerCallStreamObserver<PublishResults> call, Caller caller, Appender appender) {
        Context context = Vertx.currentContext();
        PublishStreamCall started =
                new PublishStreamCall(call, caller, appender, task -> context.runOnContext(ignored -> task.run()));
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
        Unanswered added = new Unanswered(request.getSerializedSize(), publish(request));
        unanswered.add(added);
        unansweredBytes += added.bytes();
        scheduleWrite();
        requestNext();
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

    private CompletableFuture<PublishResponse> publish(PublishRequest request) {
        try {
            caller.requireUnexpired();
            return publisher.publish(PublishRequestConverter.toLogRequest(request, caller));
        } catch (RuntimeException e) {
            return CompletableFuture.failedFuture(e);
        }
    }

    private void requestNext() {
        if (phase == Phase.READING
                && !requested
                && unanswered.size() < MAX_UNANSWERED_REQUESTS
                && unansweredBytes < MAX_UNANSWERED_BYTES) {
            requested = true;
            call.request(1);
        }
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
            while (isOldestDone() && results.getResultsCount() < MAX_RESULTS_PER_MESSAGE) {
                Unanswered oldest = unanswered.remove();
                unansweredBytes -= oldest.bytes();
                results.addResults(resultOf(oldest.response()));
            }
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
