package dev.kvstream.service.grpc;

import dev.kvstream.api.internal.RequestError;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.Objects;

/** Maps the services' errors to gRPC's statuses and back. A refusal is marked by a trailer. */
public final class Statuses {
    private static final Metadata.Key<String> REFUSED =
            Metadata.Key.of("kvstream-refused", Metadata.ASCII_STRING_MARSHALLER);

    private Statuses() {}

    /** The status with which a call ends after that failure. */
    public static StatusRuntimeException toStatus(Throwable failure) {
        ServiceException known = Failures.forCaller(failure);
        Metadata trailers = new Metadata();
        if (known instanceof RefusedException) {
            trailers.put(REFUSED, "true");
        }
        return codeOf(known.code())
                .toStatus()
                .withDescription(known.getMessage())
                .asRuntimeException(trailers);
    }

    /** The error that a failed call stands for. Its cause is the transport's, if the transport failed. */
    public static ServiceException toException(Throwable failure) {
        Status status = Status.fromThrowable(failure);
        Metadata trailers = Status.trailersFromThrowable(failure);
        Throwable cause = status.getCause();
        String description = cause != null && cause.getMessage() != null
                ? cause.getMessage()
                : Objects.requireNonNullElse(
                        status.getDescription(), status.getCode().name());
        return trailers != null && trailers.containsKey(REFUSED)
                ? new RefusedException(codeOf(status.getCode()), description)
                : new ServiceException(codeOf(status.getCode()), description, cause);
    }

    /** For a request of a stream, whose failure does not end the call. */
    public static RequestError toMessage(Throwable failure) {
        ServiceException known = Failures.forCaller(failure);
        return RequestError.newBuilder()
                .setCode(codeOf(known.code()).value())
                .setMessage(known.getMessage())
                .setRefused(known instanceof RefusedException)
                .build();
    }

    public static ServiceException toException(RequestError error) {
        ErrorCode code = codeOf(Status.fromCodeValue(error.getCode()).getCode());
        return error.getRefused()
                ? new RefusedException(code, error.getMessage())
                : new ServiceException(code, error.getMessage());
    }

    private static Status.Code codeOf(ErrorCode code) {
        return Status.Code.valueOf(code.name());
    }

    private static ErrorCode codeOf(Status.Code code) {
        return code == Status.Code.OK ? ErrorCode.UNKNOWN : ErrorCode.valueOf(code.name());
    }
}
