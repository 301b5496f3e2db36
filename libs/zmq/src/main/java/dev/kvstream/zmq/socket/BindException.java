package dev.kvstream.zmq.socket;

import java.util.Locale;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** An address that could not be listened on. */
public final class BindException extends RuntimeException {
    private static final String IN_USE = "the address is in use";
    private static final long serialVersionUID = 1L;

    private final boolean inUse;

    private BindException(Endpoint endpoint, String reason, @Nullable Throwable cause) {
        super("cannot listen on " + endpoint + ": " + reason, cause);
        this.inUse = reason.equals(IN_USE);
    }

    /** Whether another socket has the address, so that a later try may succeed. */
    public boolean isInUse() {
        return inUse;
    }

    static BindException inUse(Endpoint endpoint) {
        return new BindException(endpoint, IN_USE, null);
    }

    /** The JDK has one exception for an address that is taken, one that is foreign, and one that is forbidden. */
    static BindException of(Endpoint endpoint, Exception failure) {
        String reason = Objects.requireNonNullElse(failure.getMessage(), failure.toString())
                .toLowerCase(Locale.ROOT);
        if (failure instanceof java.net.BindException
                && !endpoint.isIpc()
                && !ListeningPorts.isThisHosts(
                        ListeningPorts.addressOf(endpoint).getAddress())) {
            reason = "the address is not this host's";
        } else if (failure instanceof java.net.BindException && reason.contains("in use")) {
            reason = IN_USE;
        }
        return new BindException(endpoint, reason, failure);
    }
}
