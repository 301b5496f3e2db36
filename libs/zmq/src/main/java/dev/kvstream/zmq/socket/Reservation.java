package dev.kvstream.zmq.socket;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.nio.channels.ServerSocketChannel;
import org.zeromq.SocketType;

/**
 * Holds an address, to learn whether another process could listen on it. Closing this frees the address at once, whereas
 * JeroMQ frees a port only a moment later. A port that one of our closed sockets is still releasing counts as free.
 */
public final class Reservation implements AutoCloseable {
    private final Runnable release;

    private Reservation(Runnable release) {
        this.release = release;
    }

    /**
     * Call it on the loop, and close the reservation there.
     *
     * @throws BindException if the address cannot be listened on
     */
    public static Reservation of(Zmq zmq, Endpoint endpoint) {
        if (endpoint.isIpc()) {
            ZmqSocket socket = new ZmqSocket(zmq, SocketType.ROUTER, 0);
            socket.bind(endpoint, false);
            return new Reservation(socket::close);
        }
        ListeningPorts ports = zmq.ports();
        InetSocketAddress address = ListeningPorts.addressOf(endpoint);
        if (ports.isHeld(address)) {
            throw BindException.inUse(endpoint);
        }
        try {
            ServerSocketChannel listener = listen(address);
            return claiming(ports, address, () -> close(listener));
        } catch (IOException e) {
            if (!ports.isBeingReleased(address)) {
                throw BindException.of(endpoint, e);
            }
            return claiming(ports, address, () -> {});
        }
    }

    /**
     * Checks an address at a service's start, long before it is listened on. Call it on the loop.
     *
     * @param mustBeFree whether no other socket may have it now
     * @throws BindException if it cannot be listened on
     */
    public static void check(Zmq zmq, Endpoint endpoint, boolean mustBeFree) {
        if (mustBeFree) {
            of(zmq, endpoint).close();
        } else if (!endpoint.isIpc()) {
            try {
                listen(ListeningPorts.addressOf(endpoint.withPort(0))).close();
            } catch (IOException e) {
                throw BindException.of(endpoint, e);
            }
        }
    }

    @Override
    public void close() {
        release.run();
    }

    private static Reservation claiming(ListeningPorts ports, InetSocketAddress address, Runnable release) {
        ListeningPorts.Claim claim = ports.claim(address);
        return new Reservation(() -> {
            claim.release(null);
            release.run();
        });
    }

    private static ServerSocketChannel listen(InetSocketAddress address) throws IOException {
        ServerSocketChannel listener = ServerSocketChannel.open();
        try {
            listener.socket().bind(address);
            return listener;
        } catch (IOException e) {
            listener.close();
            throw e;
        }
    }

    private static void close(ServerSocketChannel listener) {
        try {
            listener.close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
