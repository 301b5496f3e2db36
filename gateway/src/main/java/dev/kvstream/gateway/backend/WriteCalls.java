package dev.kvstream.gateway.backend;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.Calls;
import io.grpc.stub.StreamObserver;
import java.net.ConnectException;
import java.net.UnknownHostException;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import javax.net.ssl.SSLHandshakeException;

/**
 * Makes the calls that change something in another service. Such a call fails as UNAVAILABLE only if it is certain that
 * nothing was changed. Any other failure without a refusal is DEADLINE_EXCEEDED, which says that the outcome is unknown.
 */
public final class WriteCalls {
    private WriteCalls() {}

    /** Calls the history service. Cancelling the result cancels the call. */
    public static <Q, R> CompletableFuture<R> toHistory(BiConsumer<Q, StreamObserver<R>> method, Q request) {
        return to("history service", Calls.call(method, request));
    }

    /** Passes the service's own refusal on, and names the service in any other failure. */
    public static <T> CompletableFuture<T> to(String service, CompletableFuture<T> call) {
        CompletableFuture<T> result = call.exceptionally(failure -> {
            throw classify(service, Failures.forCaller(failure));
        });
        var unused = result.whenComplete((value, failure) -> call.cancel(false));
        return result;
    }

    private static ServiceException classify(String service, ServiceException failure) {
        if (failure instanceof RefusedException) {
            return failure;
        }
        Throwable cause = failure.getCause();
        if (cause instanceof ConnectException
                || cause instanceof UnknownHostException
                || cause instanceof SSLHandshakeException) {
            return new RefusedException(
                    ErrorCode.UNAVAILABLE,
                    "The " + service + " does not answer, and nothing was changed: " + failure.getMessage());
        }
        return new ServiceException(
                ErrorCode.DEADLINE_EXCEEDED,
                "The " + service + " did not confirm the change (" + failure.getMessage()
                        + "). The outcome is unknown: it may have been made, or may still be made.");
    }
}
