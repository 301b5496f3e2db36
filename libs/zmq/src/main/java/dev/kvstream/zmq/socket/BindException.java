package dev.kvstream.zmq.socket;

/** An address that could not be listened on. */
public final class BindException extends RuntimeException {
    static final String IN_USE = "the address is in use, or is not this host's";

    private static final long serialVersionUID = 1L;

    BindException(Endpoint endpoint, String reason, Throwable cause) {
        super("cannot listen on " + endpoint + ": " + reason, cause);
    }
}
