package dev.kvstream.zmq.socket;

import static java.util.Objects.requireNonNull;

import dev.kvstream.zmq.loop.EventLoop;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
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

        /** The address cannot be reached, for this cause. The dialler goes on trying. */
        default void onError(String cause) {}
    }

    private static final int FIRST_RETRY_MS = 100;
    private static final int LAST_RETRY_MS = 1000;
    /** JeroMQ 0.6 now and then fails to watch a new connection, and only this timer ends the wait. It doubles after each
     * failed handshake, since a busy machine may really need longer.
     */
    private static final int HANDSHAKE_MS = 1000;

    private static final int MAX_HANDSHAKE_DOUBLINGS = 3;
    private static final Duration DIAGNOSE_AFTER = Duration.ofSeconds(2);
    private static final long DIAGNOSE_INTERVAL_NANOS = TimeUnit.SECONDS.toNanos(10);

    private static final Duration SETTLE = Duration.ofMillis(30);
    private static final Duration LOOKUP_AGAIN = Duration.ofSeconds(5);
    private static final Duration AFTER_ERROR = Duration.ofSeconds(1);

    private final Zmq zmq;
    private final Endpoint endpoint;
    private final AddressGuard guard;
    private final Listener listener;
    private @Nullable ZmqSocket socket;
    private EventLoop.@Nullable Timer timer;
    private EventLoop.@Nullable Timer diagnosis;
    private @Nullable ConnectionProbe probe;
    private long diagnoseAtNanos = System.nanoTime();
    private long fruitlessConnections;
    private int failedHandshakes;
    private boolean connected;
    private boolean broken;
    private boolean refused;
    private boolean closed;

    public Dialer(Zmq zmq, Endpoint endpoint, AddressGuard guard, Listener listener) {
        this.guard = guard;
        this.zmq = zmq;
        this.endpoint = endpoint;
        this.listener = listener;
        zmq.loop().execute(this::dial);
    }

    public boolean isConnected() {
        return connected;
    }

    @Override
    public void close() {
        closed = true;
        endDiagnosis();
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
        String refusal = guard.refusal(address);
        if (refusal != null) {
            fail(refusal);
            return;
        }
        try {
            ZmqSocket opened = listener.newSocket();
            socket = opened;
            opened.options().setReconnectIVL(FIRST_RETRY_MS);
            opened.options().setReconnectIVLMax(LAST_RETRY_MS);
            opened.options().setHandshakeIvl(HANDSHAKE_MS << Math.min(failedHandshakes, MAX_HANDSHAKE_DOUBLINGS));
            opened.onChange(change -> onChange(address, change));
            opened.onMessage(frames -> {
                // While the loop was busy, JeroMQ may have reached a new run of the peer, which must not pass for the
                // old one.
                if (opened.hasReconnected()) {
                    return;
                }
                markConnected();
                fruitlessConnections = 0;
                listener.onMessage(frames);
            });
            opened.connect(address);
            listener.onDialling(opened);
            diagnosis = zmq.loop().after(DIAGNOSE_AFTER, () -> diagnose(address));
            if (endpoint.needsLookup()) {
                schedule(LOOKUP_AGAIN, this::dial);
            }
        } catch (IOException | ZMQException | ZError.IOException e) {
            hangUp();
            fail("cannot dial " + endpoint + ": " + e.getMessage());
        }
    }

    private void onChange(Endpoint address, ZmqSocket.Change change) {
        if (change == ZmqSocket.Change.CONNECTED) {
            markConnected();
        } else if (change == ZmqSocket.Change.RETRYING) {
            diagnose(address);
        } else if (!broken) {
            broken = true;
            refused = change == ZmqSocket.Change.REFUSED;
            failedHandshakes = connected ? 0 : failedHandshakes + 1;
            diagnose(address);
            schedule(SETTLE, this::afterBreak);
        }
    }

    private void diagnose(Endpoint address) {
        if (connected || System.nanoTime() - diagnoseAtNanos < 0) {
            return;
        }
        endDiagnosis();
        diagnoseAtNanos = System.nanoTime() + DIAGNOSE_INTERVAL_NANOS;
        probe = new ConnectionProbe(zmq.loop(), address, failure -> {
            if (failure.isPresent()) {
                listener.onError("cannot connect to " + endpoint + ": " + failure.get());
            } else if (failedHandshakes > 1) {
                listener.onError(endpoint + " takes connections, but does not answer as a ZMQ socket");
            } else if (failedHandshakes == 1) {
                // One failure may be JeroMQ's own, so the next is looked into as well.

                diagnoseAtNanos = System.nanoTime();
            }
        });
    }

    private void endDiagnosis() {
        if (probe != null) {
            probe.close();
            probe = null;
        }
    }

    private void markConnected() {
        if (!connected) {
            connected = true;
            endDiagnosis();
            diagnoseAtNanos = System.nanoTime();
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
            listener.onDisconnected(refused);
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
        if (diagnosis != null) {
            diagnosis.cancel();
        }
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
