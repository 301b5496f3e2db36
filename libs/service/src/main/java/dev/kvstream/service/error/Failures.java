package dev.kvstream.service.error;

import dev.kvstream.protocol.MalformedException;
import java.util.Objects;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Classifies any failure, looking through the exceptions that futures wrap around it. */
public final class Failures {
    private static final Logger LOG = Logger.getLogger(Failures.class);

    private Failures() {}

    /** What to tell the caller. A failure that nobody meant is logged. */
    public static ServiceException forCaller(Throwable failure) {
        ServiceException known = find(failure);
        if (known != null) {
            return known;
        }
        LOG.error("A call failed unexpectedly", failure);
        return new ServiceException(ErrorCode.INTERNAL, failure.toString());
    }

    public static ErrorCode codeOf(Throwable failure) {
        ServiceException known = find(failure);
        return known == null ? ErrorCode.UNKNOWN : known.code();
    }

    public static boolean isRefusal(Throwable failure) {
        return find(failure) instanceof RefusedException;
    }

    /** Whether the same call may succeed later. */
    public static boolean isRetryable(Throwable failure) {
        ErrorCode code = codeOf(failure);
        return code == ErrorCode.UNAVAILABLE || code == ErrorCode.RESOURCE_EXHAUSTED;
    }

    /** The failure in a few words, for a log line or a status. */
    public static String describe(Throwable failure) {
        ServiceException known = find(failure);
        return known == null
                ? Objects.requireNonNullElse(failure.getMessage(), failure.toString())
                : known.getMessage();
    }

    private static @Nullable ServiceException find(Throwable failure) {
        for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
            if (cause instanceof ServiceException known) {
                return known;
            }
            if (cause instanceof MalformedException malformed) {
                return new RefusedException(ErrorCode.INVALID_ARGUMENT, String.valueOf(malformed.getMessage()));
            }
        }
        return null;
    }
}
