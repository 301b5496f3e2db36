package dev.kvstream.service.grpc;

import dev.kvstream.service.Futures;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Supplier;

/** Answers a unary gRPC call from a future. */
public final class Replies {

    private Replies() {}

    /** Call it from the service method. The future is cancelled if the caller leaves. */
    public static <T> void reply(StreamObserver<T> observer, Supplier<CompletableFuture<T>> work) {
        Context context = Vertx.currentContext();
        CompletableFuture<T> result = Futures.start(work);
        if (observer instanceof ServerCallStreamObserver<T> call) {
            call.setOnCancelHandler(() -> result.cancel(false));
        }
        // A call that Vert.x serves must be answered on its event loop. gRPC's own server takes answers from any
        // thread.
        Executor loop = context == null || result.isDone()
                ? Runnable::run
                : task -> context.runOnContext(ignored -> task.run());
        var unused = result.whenCompleteAsync(
                (value, failure) -> {
                    if (failure == null) {
                        observer.onNext(value);
                        observer.onCompleted();
                    } else if (!(failure instanceof CancellationException)) {
                        observer.onError(Statuses.toStatus(failure));
                    }
                },
                loop);
    }
}
