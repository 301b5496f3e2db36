package dev.kvstream.zmq.socket;

import org.jspecify.annotations.Nullable;

/** An address that could not be listened on. */
public final class BindException extends RuntimeException {
    static final String IN_USE = "the address is in use, or is not this host's";

    private static final long serialVersionUID = 1L;

    BindException(Endpoint endpoint, String reason, @Nullable Throwable cause) {
        super("cannot listen on " + endpoint + ": " + reason, cause);
    }
}
