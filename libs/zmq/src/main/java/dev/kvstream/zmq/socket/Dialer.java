package dev.kvstream.zmq.socket;

import static java.util.Objects.requireNonNull;

import dev.kvstream.zmq.loop.EventLoop;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.zeromq.ZMQException;
import zmq.ZError;

/**
 * Keeps one connection to an address. Each connection gets a socket of its own, so that it is always clear which
 * messages came before a break, and the host is looked up again, since pods move.
 */
public final class Dialer implements AutoCloseable {
    /** Called on the loop. */
    public interface Listener {
        /** Makes a socket with its options set. */
        ZmqSocket newSocket();

        void onMessage(List<byte[]> frames);

        /** The socket is being dialled, and queues what is sent. */
        default void onDialling(ZmqSocket socket) {}

        default void onConnected() {}

        /** Comes after the connection's last message; {@code refused} if the peer sent what may not be taken. */
        default void onDisconnected(boolean refused) {}

        default void onError(String cause) {}
    }

    private static final int FIRST_RETRY_MS = 100;
    private static final int LAST_RETRY_MS = 1000;
    /** JeroMQ 0.6 now and then fails to watch a new connection, and only this timer ends the wait. */
    private static final int HANDSHAKE_MS = 1000;

    private static final Duration SETTLE = Duration.ofMillis(30);
    private static final Duration LOOKUP_AGAIN = Duration.ofSeconds(5);
    private static final Duration AFTER_ERROR = Duration.ofSeconds(1);

    private final Zmq zmq;
    private final Endpoint endpoint;
    private final Listener listener;
    private @Nullable ZmqSocket socket;
    private EventLoop.@Nullable Timer timer;
    private long fruitlessConnections;
    private boolean connected;
    private boolean broken;
    private boolean retrying;
    private boolean closed;

    public Dialer(Zmq zmq, Endpoint endpoint, Listener listener) {
        this.zmq = zmq;
        this.endpoint = endpoint;
        this.listener = listener;
        zmq.loop().execute(this::dial);
    }

    @Override
    public void close() {
        closed = true;
        hangUp();
    }

    private void dial() {
        hangUp();
        if (closed) {
            return;
        }
        if (endpoint.needsLookup()) {
            zmq.lookUp(endpoint.host(), addresses -> connect(endpoint.withAddress(addresses.get(0))), this::fail);
        } else {
            connect(endpoint);
        }
    }

    private void connect(Endpoint address) {
        if (closed) {
            return;
        }
        try {
            ZmqSocket opened = listener.newSocket();
            socket = opened;
            opened.options().setReconnectIVL(FIRST_RETRY_MS);
            opened.options().setReconnectIVLMax(LAST_RETRY_MS);
            opened.options().setHandshakeIvl(HANDSHAKE_MS);
            opened.onChange(this::onChange);
            opened.onMessage(frames -> {
                markConnected();
                fruitlessConnections = 0;
                listener.onMessage(frames);
            });
            opened.connect(address);
            listener.onDialling(opened);
            if (endpoint.needsLookup()) {
                schedule(LOOKUP_AGAIN, this::dial);
            }
        } catch (IOException | ZMQException | ZError.IOException e) {
            hangUp();
            fail("cannot dial " + endpoint + ": " + e.getMessage());
        }
    }

    private void onChange(ZmqSocket.Change change) {
        if (change == ZmqSocket.Change.CONNECTED) {
            markConnected();
        } else if (change == ZmqSocket.Change.RETRYING) {
            retrying = true;
        } else if (!broken) {
            broken = true;
            retrying = false;
            schedule(SETTLE, this::afterBreak);
        }
    }

    private void markConnected() {
        if (!connected) {
            connected = true;
            if (!broken) {
                cancelTimer();
            }
            listener.onConnected();
        }
    }

    private void afterBreak() {
        requireNonNull(socket).drain();
        boolean wasConnected = connected;
        hangUp();
        if (closed) {
            return;
        }
        // At once the first time; but a peer of the wrong kind hangs up on every connection.
        schedule(Duration.ofMillis(Math.min(LAST_RETRY_MS, fruitlessConnections++ * FIRST_RETRY_MS)), this::dial);
        if (wasConnected) {
            listener.onDisconnected(!retrying);
        }
    }

    private void fail(String cause) {
        if (!closed) {
            schedule(AFTER_ERROR, this::dial);
            listener.onError(cause);
        }
    }

    private void hangUp() {
        cancelTimer();
        if (socket != null) {
            socket.close();
            socket = null;
        }
        connected = false;
        broken = false;
    }

    private void schedule(Duration delay, Runnable task) {
        cancelTimer();
        timer = zmq.loop().after(delay, task);
    }

    private void cancelTimer() {
        if (timer != null) {
            timer.cancel();
        }
    }
}
