package dev.kvstream.service.server;

import io.netty.channel.Channel;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jboss.logging.Logger;

/** Bounds the number of a server's open connections. Any thread may use it. */
final class ConnectionLimit {
    private static final Logger LOG = Logger.getLogger(ConnectionLimit.class);

    private final int limit;
    private final Semaphore free;
    private final AtomicBoolean warned = new AtomicBoolean();

    ConnectionLimit(int limit) {
        this.limit = limit;
        this.free = new Semaphore(limit);
    }

    /** Counts a new connection until it closes, or closes it at once if there is no room. */
    @SuppressWarnings("FutureReturnValueIgnored") // Nothing more can be done if closing fails.
    void admit(Channel connection) {
        if (free.tryAcquire()) {
            connection.closeFuture().addListener(closed -> free.release());
            return;
        }
        if (!warned.getAndSet(true)) {
            LOG.warnf("This service has its limit of %d connections, and closes further ones", limit);
        }
        connection.eventLoop().execute(connection::close);
    }
}
