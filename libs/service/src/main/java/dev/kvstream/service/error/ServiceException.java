package dev.kvstream.service.error;

import org.jspecify.annotations.Nullable;

/** A failure whose message is fit to show to the caller. Unless it is a {@link RefusedException}, its outcome is unknown. */
public class ServiceException extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final ErrorCode code;
    private final String description;

    public ServiceException(ErrorCode code, String description) {
        this(code, description, null);
    }

    /** It has no stack trace, since it is expected and may come thousands of times a second. */
    public ServiceException(ErrorCode code, String description, @Nullable Throwable cause) {
        super(description, cause, false, false);
        this.code = code;
        this.description = description;
    }

    public ErrorCode code() {
        return code;
    }

    @Override
    public String getMessage() {
        return description;
    }
}
