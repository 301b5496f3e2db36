package dev.kvstream.zmq.socket;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.zeromq.SocketType;

/**
 * Holds an address, to learn whether another process could listen on it. The address is free as soon as this is closed,
 * whereas JeroMQ frees a port only a moment later.
 */
public final class Reservation implements AutoCloseable {
    private final Runnable release;

    private Reservation(Runnable release) {
        this.release = release;
    }

    /**
     * Call it on the loop.
     *
     * @throws BindException if the address cannot be listened on
     */
    public static Reservation of(Zmq zmq, Endpoint endpoint) {
        if (endpoint.isIpc()) {
            ZmqSocket socket = new ZmqSocket(zmq, SocketType.ROUTER, 0);
            socket.bind(endpoint, false);
            return new Reservation(socket::close);
        }
        while (true) {
            try {
                ServerSocketChannel listener = listen(endpoint);
                return new Reservation(() -> close(listener));
            } catch (IOException e) {
                if (!zmq.mayStillHoldAPort()) {
                    throw new BindException(endpoint, BindException.IN_USE, e);
                }
                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(2));
            }
        }
    }

    @Override
    public void close() {
        release.run();
    }

    private static ServerSocketChannel listen(Endpoint endpoint) throws IOException {
        String host = endpoint.host().equals("*") ? "0.0.0.0" : endpoint.host();
        ServerSocketChannel listener = ServerSocketChannel.open();
        try {
            listener.socket().bind(new InetSocketAddress(host, endpoint.port()));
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
