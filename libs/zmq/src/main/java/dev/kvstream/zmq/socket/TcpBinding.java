package dev.kvstream.zmq.socket;

import static java.util.Objects.requireNonNull;

import dev.kvstream.zmq.loop.EventLoop;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.zeromq.ZMQ;
import org.zeromq.ZMQException;
import zmq.ZError;

/**
 * Makes a socket listen on TCP without ever waiting. If a socket that we closed still has the port, the address is
 * claimed at once, and a timer binds it when it is free. Peers that dial meanwhile dial again, as ZMQ peers do. It belongs
 * to the loop.
 */
final class TcpBinding {
    private static final System.Logger LOG = System.getLogger(TcpBinding.class.getName());
    private static final int AUTO_PORT_TRIES = 100;
    private static final int MAX_PORT = 65_535;
    private static final Duration RETRY_WHEN_TAKEN = Duration.ofMillis(250);

    private final EventLoop loop;
    private final ListeningPorts ports;
    private final ZMQ.Socket socket;
    private final Runnable onListening;
    private ListeningPorts.@Nullable Claim claim;
    private @Nullable ServerSocketChannel listener;
    private EventLoop.@Nullable Timer retry;
    private boolean warned;

    TcpBinding(Zmq owner, ZMQ.Socket socket, Runnable onListening) {
        this.loop = owner.loop();
        this.ports = owner.ports();
        this.socket = socket;
        this.onListening = onListening;
    }

    /** Returns the real address, or throws {@link BindException}. */
    Endpoint bind(Endpoint endpoint, boolean autoPort) {
        socket.setIPv6(endpoint.isIpv6());
        int lastPort = autoPort ? Math.min(MAX_PORT, endpoint.port() + AUTO_PORT_TRIES) : endpoint.port();
        for (int port = endpoint.port(); port <= lastPort; port++) {
            Endpoint candidate = endpoint.withPort(port);
            InetSocketAddress address = ListeningPorts.addressOf(candidate);
            if (ports.isHeld(address)) {
                continue;
            }
            if (tryListen(candidate)) {
                InetSocketAddress real =
                        (InetSocketAddress) requireNonNull(listener).socket().getLocalSocketAddress();
                claim = ports.claim(real);
                return endpoint.withPort(real.getPort());
            }
            if (ports.isBeingReleased(address)) {
                claim = ports.claim(address);
                retry = loop.after(ListeningPorts.POLL, () -> retry(candidate, address));
                return candidate;
            }
            requireMerelyInUse(candidate, address);
        }
        throw BindException.inUse(endpoint);
    }

    /** JeroMQ reports its channel here, during the bind and on the same thread. */
    void listensWith(ServerSocketChannel channel) {
        listener = channel;
    }

    /** Call it when the socket is closed. */
    void release() {
        if (retry != null) {
            retry.cancel();
        }
        if (claim != null) {
            claim.release(listener);
        }
    }

    /** JeroMQ calls every failure to listen "address in use", so a plain socket is tried for the real cause. */
    private static void requireMerelyInUse(Endpoint endpoint, InetSocketAddress address) {
        try (ServerSocketChannel plain = ServerSocketChannel.open()) {
            plain.bind(address);
        } catch (IOException e) {
            BindException cause = BindException.of(endpoint, e);
            if (!cause.isInUse()) {
                throw cause;
            }
        }
    }

    private void retry(Endpoint endpoint, InetSocketAddress address) {
        if (tryListen(endpoint)) {
            return;
        }
        boolean taken = !ports.isBeingReleased(address);
        if (taken && !warned) {
            warned = true;
            LOG.log(System.Logger.Level.WARNING, "Another process took {0} while it was reopened; retrying", endpoint);
        }
        retry = loop.after(taken ? RETRY_WHEN_TAKEN : ListeningPorts.POLL, () -> retry(endpoint, address));
    }

    /** Returns false if the address is in use. */
    private boolean tryListen(Endpoint endpoint) {
        try {
            socket.bind(endpoint.toString());
        } catch (ZMQException e) {
            if (e.getErrorCode() == ZError.EADDRINUSE) {
                return false;
            }
            throw e;
        }
        onListening.run();
        return true;
    }
}
