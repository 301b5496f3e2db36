package dev.kvstream.service.grpc;

import dev.kvstream.service.Futures;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientResponseObserver;
import io.grpc.stub.StreamObserver;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;

/** Makes a unary gRPC call into a future. */
public final class Calls {

    private Calls() {}

    /** For example {@code Calls.call(stub::read, request)}. Cancelling the future cancels the call. */
    public static <Q, R> CompletableFuture<R> call(BiConsumer<Q, StreamObserver<R>> method, Q request) {
        CompletableFuture<R> result = new CompletableFuture<>();
        StreamObserver<R> observer = new ClientResponseObserver<Q, R>() {
            @Override
            public void beforeStart(ClientCallStreamObserver<Q> call) {
                var unused = result.whenComplete((value, failure) -> {
                    if (result.isCancelled()) {
                        call.cancel("The caller has left", null);
                    }
                });
            }

            @Override
            public void onNext(R value) {
                result.complete(value);
            }

            @Override
            public void onError(Throwable failure) {
                result.completeExceptionally(Statuses.toException(failure));
            }

            @Override
            public void onCompleted() {}
        };
        // A call may serve more callers than the one on whose thread it starts, and must not end with that one.
        io.grpc.Context.ROOT.run(() -> method.accept(request, observer));
        return result;
    }

    /** As {@link #call}, but it blocks, and throws the failure. */
    public static <Q, R> R await(BiConsumer<Q, StreamObserver<R>> method, Q request) {
        return Futures.await(call(method, request));
    }
}
