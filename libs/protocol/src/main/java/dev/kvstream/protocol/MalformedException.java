package dev.kvstream.protocol;

/** Input that breaks its format. The message names the place and the cause, and is fit to show to a user. */
public final class MalformedException extends IllegalArgumentException {
    private static final long serialVersionUID = 1L;

    public MalformedException(String message) {
        super(message);
    }

    public MalformedException(String message, Throwable cause) {
        super(message, cause);
    }
}
