package dev.kvstream.service;

import dev.kvstream.protocol.MalformedException;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Supplier;
import org.jboss.logging.Logger;

/** Answers a unary gRPC call from a future. */
public final class Replies {
    private static final Logger LOG = Logger.getLogger(Replies.class);

    private Replies() {}

    /** Call it from the service method, on the event loop. The future is cancelled if the caller leaves. */
    public static <T> void reply(StreamObserver<T> observer, Supplier<CompletableFuture<T>> work) {
        Context context = Vertx.currentContext();
        CompletableFuture<T> result = start(work);
        if (observer instanceof ServerCallStreamObserver<T> call) {
            call.setOnCancelHandler(() -> result.cancel(false));
        }
        // An answer that is given while the request is still being read goes out in one write.
        Executor loop = result.isDone() ? Runnable::run : task -> context.runOnContext(ignored -> task.run());
        var unused = result.whenCompleteAsync(
                (value, failure) -> {
                    if (failure == null) {
                        observer.onNext(value);
                        observer.onCompleted();
                    } else if (!(failure instanceof CancellationException)) {
                        observer.onError(asStatus(failure));
                    }
                },
                loop);
    }

    /** Whatever the work throws at once is its result too. */
    public static <T> CompletableFuture<T> start(Supplier<CompletableFuture<T>> work) {
        try {
            return work.get();
        } catch (RuntimeException e) {
            return CompletableFuture.failedFuture(e);
        }
    }

    /** The status that a failure stands for. One that nobody meant is logged. */
    public static StatusRuntimeException asStatus(Throwable failure) {
        for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
            if (cause instanceof StatusRuntimeException status) {
                return status;
            }
            if (cause instanceof MalformedException malformed) {
                return Refusals.refuse(Status.INVALID_ARGUMENT, String.valueOf(malformed.getMessage()));
            }
        }
        LOG.error("A call failed unexpectedly", failure);
        return Status.INTERNAL.withDescription(failure.toString()).asRuntimeException();
    }
}
