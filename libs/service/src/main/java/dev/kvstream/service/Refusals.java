package dev.kvstream.service;

import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;

/** Tells a service's own "no", after which nothing has changed, from a failure whose outcome is unknown. */
public final class Refusals {
    private static final Metadata.Key<String> REFUSED =
            Metadata.Key.of("kvstream-refused", Metadata.ASCII_STRING_MARSHALLER);

    private Refusals() {}

    public static StatusRuntimeException refuse(Status status, String cause) {
        Metadata trailers = new Metadata();
        trailers.put(REFUSED, "true");
        return status.withDescription(cause).asRuntimeException(trailers);
    }

    public static boolean isRefusal(Throwable failure) {
        Metadata trailers = Status.trailersFromThrowable(failure);
        return trailers != null && trailers.containsKey(REFUSED);
    }
}
