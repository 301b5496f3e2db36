package dev.kvstream.zmq.socket;

import java.io.IOException;
import java.nio.channels.SelectionKey;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.zeromq.SocketType;
import org.zeromq.ZMQ;
import org.zeromq.ZMQException;
import zmq.Msg;
import zmq.ZError;

/** A JeroMQ socket on its loop, which alone may touch it. It takes a few messages a turn, so a flood delays nobody. */
public final class ZmqSocket implements AutoCloseable {
    /** What became of a send. */
    public enum Sent {
        QUEUED,
        /** The peer's queue is full. */
        WOULD_BLOCK,
        /** The peer has gone. */
        NO_ROUTE
    }

    /** What happens to a socket's connections. */
    public enum Change {
        /** A peer has dialled us. A {@link #DISCONNECTED} always follows, whether or not it speaks ZMQ. */
        ACCEPTED,
        /** A peer has greeted us. */
        CONNECTED,
        DISCONNECTED,
        /** JeroMQ will dial again, which it does not do after a peer broke the protocol or the size limit. */
        RETRYING
    }

    private static final int MESSAGES_PER_TURN = 32;
    private static final int BYTES_PER_TURN = 256 << 10;
    /** More than any of the protocols has, so that a longer message is still seen to be wrong. */
    private static final int MAX_FRAMES = 8;

    /** For each connection. JeroMQ moves as much in one system call, and otherwise only 8 KiB. */
    private static final int BUFFER_BYTES = 128 << 10;

    private static final int AUTO_PORT_TRIES = 100;
    private static final int MAX_PORT = 65_535;

    private final Zmq owner;
    private final ZMQ.Socket socket;
    private final SelectionKey key;
    private Consumer<List<byte[]>> onMessage = frames -> {};
    private Runnable onActivity = () -> {};
    private volatile @Nullable Consumer<Change> onChange;
    private volatile boolean screened;
    private @Nullable UnixBridge bridge;
    private boolean bound;
    private boolean turnScheduled;
    private boolean closed;

    /** A peer that announces a larger frame is disconnected before anything is allocated for it. */
    public ZmqSocket(Zmq owner, SocketType type, int maxFrameBytes) {
        this.owner = owner;
        this.socket = owner.open(type, this);
        socket.setMaxMsgSize(maxFrameBytes);
        socket.setLinger(0);
        if (type == SocketType.SUB) {
            socket.setReceiveBufferSize(BUFFER_BYTES);
        }
        socket.setTCPKeepAlive(1);
        socket.setBacklog(1024);
        this.key = owner.loop().register(socket.getFD(), SelectionKey.OP_READ, this::takeTurn);
    }

    /** For setting options before the socket is bound or dialled. */
    public ZMQ.Socket options() {
        return socket;
    }

    public void onMessage(Consumer<List<byte[]>> handler) {
        onMessage = handler;
    }

    /** Called when anything may have changed, such as a full queue having room again. */
    public void onActivity(Runnable handler) {
        onActivity = handler;
    }

    public void onChange(Consumer<Change> handler) {
        onChange = handler;
        watchConnections();
    }

    /**
     * Listens, and returns the real address.
     *
     * @param autoPort whether to try the following ports if that one is taken
     * @throws BindException if it cannot, having closed the socket
     */
    public Endpoint bind(Endpoint endpoint, boolean autoPort) {
        try {
            Endpoint real = endpoint;
            if (endpoint.isIpc()) {
                int port = bindTcp(Endpoint.loopback(0), false).port();
                bridge = UnixBridge.listen(owner.bridgeLoop(), Path.of(endpoint.path()), port);
            } else {
                if (!owner.peers().admitsAll()) {
                    screened = true;
                    watchConnections();
                }
                real = bindTcp(endpoint, autoPort);
            }
            // Only now, since JeroMQ would set it on the listener, which has none.
            socket.setSendBufferSize(BUFFER_BYTES);
            bound = true;
            scheduleTurn();
            return real;
        } catch (IOException | RuntimeException e) {
            close();
            String reason = isAddressInUse(e) ? BindException.IN_USE : String.valueOf(e.getMessage());
            throw new BindException(endpoint, reason, e);
        }
    }

    /** Dials an address that needs no look-up. */
    void connect(Endpoint endpoint) throws IOException {
        Endpoint target = endpoint;
        if (endpoint.isIpc()) {
            bridge = UnixBridge.towards(owner.bridgeLoop(), Path.of(endpoint.path()));
            target = Endpoint.loopback(bridge.port());
        }
        socket.setIPv6(target.isIpv6());
        socket.connect(target.toString());
        scheduleTurn();
    }

    /** Never blocks. JeroMQ keeps the arrays, so do not change them afterwards. */
    public Sent send(List<byte[]> frames) {

        for (int i = 0; i < frames.size(); i++) {
            int more = i < frames.size() - 1 ? ZMQ.SNDMORE : 0;
            if (!socket.base().send(new Msg(frames.get(i)), more | ZMQ.DONTWAIT)) {
                Sent failure = socket.errno() == ZError.EAGAIN ? Sent.WOULD_BLOCK : Sent.NO_ROUTE;
                if (hasInput()) {
                    scheduleTurn();
                }
                return failure;
            }
        }
        // A send can use up the signal that something has come in.
        scheduleTurn();
        return Sent.QUEUED;
    }

    public boolean isClosed() {
        return closed;
    }

    /** Hands over every message that has arrived. */
    void drain() {
        while (!closed && receiveSome()) {
            Thread.onSpinWait();
        }
    }

    @Override
    public void close() {
        if (closed) {
            return;
        }
        closed = true;
        key.cancel();
        socket.close();
        if (bridge != null) {
            bridge.close();
        }
        owner.closed(this, bound);
    }

    private void watchConnections() {
        int events =
                ZMQ.EVENT_ACCEPTED | ZMQ.EVENT_HANDSHAKE_PROTOCOL | ZMQ.EVENT_DISCONNECTED | ZMQ.EVENT_CONNECT_RETRIED;
        socket.base().setEventHook(event -> onEvent(event.event, event.arg), events);
    }

    /** On JeroMQ's own thread. */
    private void onEvent(int event, Object subject) {
        if (event == ZMQ.EVENT_ACCEPTED && screened) {
            owner.peers().screen((SocketChannel) subject);
        }
        Change change = switch (event) {
            case ZMQ.EVENT_ACCEPTED -> Change.ACCEPTED;
            case ZMQ.EVENT_HANDSHAKE_PROTOCOL -> Change.CONNECTED;
            case ZMQ.EVENT_DISCONNECTED -> Change.DISCONNECTED;
            default -> Change.RETRYING;
        };
        Consumer<Change> handler = onChange;
        if (handler != null) {
            owner.loop().execute(() -> {
                if (!closed) {
                    handler.accept(change);
                }
            });
        }
    }

    private Endpoint bindTcp(Endpoint endpoint, boolean autoPort) {
        socket.setIPv6(endpoint.isIpv6());
        int lastPort = autoPort ? Math.min(MAX_PORT, endpoint.port() + AUTO_PORT_TRIES) : endpoint.port();
        int port = endpoint.port();
        while (true) {
            try {
                socket.bind(endpoint.withPort(port).toString());
                String real = socket.getLastEndpoint();
                return endpoint.withPort(Integer.parseInt(real.substring(real.lastIndexOf(':') + 1)));
            } catch (ZMQException e) {
                if (isAddressInUse(e) && owner.mayStillHoldAPort()) {
                    LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(2));
                } else if (!isAddressInUse(e) || port++ == lastPort) {
                    throw e;
                }
            }
        }
    }

    private static boolean isAddressInUse(Exception failure) {
        return failure instanceof ZMQException e && e.getErrorCode() == ZError.EADDRINUSE;
    }

    private void scheduleTurn() {
        if (!turnScheduled) {
            turnScheduled = true;
            owner.loop().execute(() -> {
                turnScheduled = false;
                takeTurn();
            });
        }
    }

    private void takeTurn() {
        if (!closed && receiveSome()) {
            scheduleTurn();
        }
        if (!closed) {
            onActivity.run();
        }
    }

    /** Asking is also what clears the socket's signal. */
    private boolean hasInput() {
        return (socket.getEvents() & ZMQ.Poller.POLLIN) != 0;
    }

    /** Returns whether more may be waiting. */
    private boolean receiveSome() {
        long bytes = 0;
        for (int messages = 0; messages < MESSAGES_PER_TURN && bytes < BYTES_PER_TURN; messages++) {
            if (closed || !hasInput()) {
                return false;
            }
            List<byte[]> frames = new ArrayList<>(4);
            do {
                byte[] frame = socket.recv(ZMQ.DONTWAIT);
                if (frame != null && frames.size() < MAX_FRAMES) {
                    frames.add(frame);
                    bytes += frame.length;
                }
            } while (socket.hasReceiveMore());
            onMessage.accept(frames);
        }
        return true;
    }
}
