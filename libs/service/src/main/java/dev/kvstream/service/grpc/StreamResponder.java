package dev.kvstream.service.grpc;

import dev.kvstream.service.Futures;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The server's side of a long-lived call on which each request gets one response, in whatever order they are ready. It
 * takes a further request only when a response has left, so a caller that stops reading costs a bounded amount of memory.
 */
public final class StreamResponder<Q, R> implements StreamObserver<Q> {
    private final ServerCallStreamObserver<R> call;
    private final Function<Q, CompletableFuture<R>> responder;

    /** The responses that have been written since the connection last had room. */
    private int unsent;

    private boolean ended;

    /**
     * Call it from the service method, and return it.
     *
     * @param maxOutstanding how many requests may be without a response that has left
     * @param responder it is called for one request at a time, in order; a future that fails ends the call
     */
    public StreamResponder(
            StreamObserver<R> observer, int maxOutstanding, Function<Q, CompletableFuture<R>> responder) {
        this.call = (ServerCallStreamObserver<R>) observer;
        this.responder = responder;
        call.disableAutoRequest();
        call.setOnCancelHandler(this::markEnded);
        call.setOnReadyHandler(this::requestMore);
        call.request(maxOutstanding);
    }

    @Override
    public void onNext(Q request) {
        var unused = Futures.start(() -> responder.apply(request)).whenComplete(this::respond);
    }

    @Override
    public void onError(Throwable failure) {
        markEnded();
    }

    @Override
    public synchronized void onCompleted() {
        if (markEnded()) {
            call.onCompleted();
        }
    }

    private void respond(R response, @Nullable Throwable failure) {
        synchronized (this) {
            if (failure != null && markEnded()) {
                call.onError(Statuses.toStatus(failure));
            }
            if (ended) {
                return;
            }
            call.onNext(response);
            unsent++;
        }
        requestMore();
    }

    private void requestMore() {
        int count;
        synchronized (this) {
            count = !ended && call.isReady() ? unsent : 0;
            unsent -= count;
        }
        // On the event loop this may deliver the next request at once, which must not happen under the lock.
        if (count > 0) {
            call.request(count);
        }
    }

    /** Returns whether the call was still open. */
    private synchronized boolean markEnded() {
        boolean wasOpen = !ended;
        ended = true;
        return wasOpen;
    }
}
