package dev.kvstream.service.error;

/** A service's own refusal, after which nothing has changed. */
public final class RefusedException extends ServiceException {
    private static final long serialVersionUID = 1;

    public RefusedException(ErrorCode code, String description) {
        super(code, description);
    }
}
