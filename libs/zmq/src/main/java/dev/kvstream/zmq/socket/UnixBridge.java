package dev.kvstream.zmq.socket;

import dev.kvstream.zmq.loop.EventLoop;
import java.io.Closeable;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * Joins a Unix socket to a loopback port, byte for byte. JeroMQ's own {@code ipc://} is really TCP, so libzmq peers
 * could not reach it otherwise.
 */
final class UnixBridge implements AutoCloseable {
    private static final int BUFFER_BYTES = 64 << 10;
    private static final int BACKLOG = 512;

    private final EventLoop loop;
    private final ServerSocketChannel listener;
    private final SocketAddress local;
    private final SocketAddress target;

    private UnixBridge(EventLoop loop, ServerSocketChannel listener, SocketAddress address, SocketAddress target)
            throws IOException {
        this.loop = loop;
        this.listener = listener;
        this.target = target;
        try {
            listener.bind(address, BACKLOG).configureBlocking(false);
            this.local = listener.getLocalAddress();
        } catch (IOException e) {
            listener.close();
            throw e;
        }
        loop.execute(() -> {
            if (listener.isOpen()) {
                loop.register(listener, SelectionKey.OP_ACCEPT, this::accept);
            }
        });
    }

    /** Listens at the path for a socket that is bound to the port. */
    static UnixBridge listen(EventLoop loop, Path path, int port) throws IOException {
        removeIfAbandoned(path);
        return new UnixBridge(
                loop,
                ServerSocketChannel.open(StandardProtocolFamily.UNIX),
                UnixDomainSocketAddress.of(path),
                loopback(port));
    }

    /** Offers a {@link #port} that leads to the path. */
    static UnixBridge towards(EventLoop loop, Path path) throws IOException {
        return new UnixBridge(loop, ServerSocketChannel.open(), loopback(0), UnixDomainSocketAddress.of(path));
    }

    int port() {
        return ((InetSocketAddress) local).getPort();
    }

    /** Stops listening. Open links end when either side closes, so what a socket still has to send gets through. */
    @Override
    public void close() {
        loop.runAndWait(() -> closeQuietly(listener));
        if (local instanceof UnixDomainSocketAddress unix) {
            closeQuietly(() -> Files.deleteIfExists(unix.getPath()));
        }
    }

    private static InetSocketAddress loopback(int port) throws IOException {
        return new InetSocketAddress(InetAddress.getByAddress(new byte[] {127, 0, 0, 1}), port);
    }

    /** A killed process leaves its socket file behind. Anything else at the path is somebody's, and stays. */
    private static void removeIfAbandoned(Path path) throws IOException {
        if (!Files.exists(path) || !isSocket(path)) {
            return;
        }
        try {
            SocketChannel.open(UnixDomainSocketAddress.of(path)).close();
        } catch (ConnectException nobodyListens) {
            Files.delete(path);
        }
    }

    private static boolean isSocket(Path path) throws IOException {
        int fileType = (Integer) Files.getAttribute(path, "unix:mode") & 0xF000;
        return fileType == 0xC000;
    }

    private void accept() {
        SocketChannel near = null;
        SocketChannel far = null;
        try {
            near = listener.accept();
            if (near != null) {
                far = target instanceof UnixDomainSocketAddress
                        ? SocketChannel.open(StandardProtocolFamily.UNIX)
                        : SocketChannel.open();
                new Link(prepare(near), prepare(far)).start();
            }
        } catch (IOException unreachable) {
            // The peer sees its connection close, and dials again.
            closeQuietly(near);
            closeQuietly(far);
        }
    }

    private static SocketChannel prepare(SocketChannel channel) throws IOException {
        if (channel.supportedOptions().contains(StandardSocketOptions.TCP_NODELAY)) {
            channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
        }
        channel.configureBlocking(false);
        return channel;
    }

    private static void closeQuietly(@Nullable Closeable resource) {
        try {
            if (resource != null) {
                resource.close();
            }
        } catch (IOException e) {
            System.getLogger(UnixBridge.class.getName()).log(System.Logger.Level.DEBUG, "Could not close", e);
        }
    }

    /** One connection. A side is read only while the other has taken everything, which passes back-pressure on. */
    private final class Link {
        private final SocketChannel near;
        private final SocketChannel far;
        private final ByteBuffer outward = ByteBuffer.allocate(BUFFER_BYTES).flip();
        private final ByteBuffer inward = ByteBuffer.allocate(BUFFER_BYTES).flip();
        private final SelectionKey nearKey;
        private final SelectionKey farKey;

        Link(SocketChannel near, SocketChannel far) {
            this.near = near;
            this.far = far;
            this.nearKey = loop.register(near, 0, this::pump);
            this.farKey = loop.register(far, SelectionKey.OP_CONNECT, this::pump);
        }

        void start() throws IOException {
            if (far.connect(target)) {
                pump();
            }
        }

        private void pump() {
            try {
                if (!far.finishConnect()) {
                    return;
                }
                if (move(near, outward, far) && move(far, inward, near)) {
                    nearKey.interestOps(interest(outward, inward));
                    farKey.interestOps(interest(inward, outward));
                    return;
                }
            } catch (IOException broken) {
                System.getLogger(UnixBridge.class.getName()).log(System.Logger.Level.DEBUG, "A link broke", broken);
            }
            closeQuietly(near);
            closeQuietly(far);
        }

        /** Returns false at the end of the input. */
        private static boolean move(SocketChannel from, ByteBuffer buffer, SocketChannel to) throws IOException {
            if (!buffer.hasRemaining()) {
                int read = from.read(buffer.clear());
                buffer.flip();
                if (read < 0) {
                    return false;
                }
            }
            if (buffer.hasRemaining()) {
                to.write(buffer);
            }
            return true;
        }

        private static int interest(ByteBuffer readInto, ByteBuffer writeFrom) {
            return (readInto.hasRemaining() ? 0 : SelectionKey.OP_READ)
                    | (writeFrom.hasRemaining() ? SelectionKey.OP_WRITE : 0);
        }
    }
}
