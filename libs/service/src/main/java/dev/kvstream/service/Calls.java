package dev.kvstream.service;

import io.grpc.Status;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientResponseObserver;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import java.util.function.Supplier;

/** Makes a unary gRPC call into a future. */
public final class Calls {
    private static final Duration RETRY = Duration.ofMillis(200);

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
                result.completeExceptionally(failure);
            }

            @Override
            public void onCompleted() {}
        };
        // A call may serve more callers than the one on whose thread it starts, and must not end with that one.
        io.grpc.Context.ROOT.run(() -> method.accept(request, observer));
        return result;
    }

    /** Tries a call again and again, until it succeeds, is refused for good, or the time is up. */
    public static <R> CompletableFuture<R> persist(Duration limit, Supplier<CompletableFuture<R>> call) {
        long deadlineNanos = System.nanoTime() + limit.toNanos();
        return call.get()
                .exceptionallyCompose(failure -> !isPassing(failure) || limit.isNegative()
                        ? CompletableFuture.failedFuture(failure)
                        : pause(RETRY)
                                .thenCompose(
                                        ignored -> persist(Duration.ofNanos(deadlineNanos - System.nanoTime()), call)));
    }

    /** Whether the same call may succeed later. */
    public static boolean isPassing(Throwable failure) {
        Status.Code code = Status.fromThrowable(failure).getCode();
        return code == Status.Code.UNAVAILABLE || code == Status.Code.RESOURCE_EXHAUSTED;
    }

    /** What waits on it runs on the JDK's one timer thread, and must not block. */
    public static CompletableFuture<Boolean> pause(Duration duration) {
        return new CompletableFuture<Boolean>().completeOnTimeout(true, duration.toNanos(), TimeUnit.NANOSECONDS);
    }

    /** A failure in a few words, for a log line or a status. */
    public static String describe(Throwable failure) {
        Status status = Status.fromThrowable(failure);
        Throwable cause = status.getCause();
        if (cause != null && cause.getMessage() != null) {
            return cause.getMessage();
        }
        return Objects.requireNonNullElse(
                status.getDescription(), status.getCode().name());
    }
}
