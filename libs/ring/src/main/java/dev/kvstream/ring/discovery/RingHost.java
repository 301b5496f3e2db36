package dev.kvstream.ring.discovery;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.kvstream.ring.Ring;
import dev.kvstream.ring.RingLock;
import java.io.Closeable;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.SortedMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * A writer's Unix socket. It tells each reader where the rings are, and then only holds the connection, which the kernel
 * closes when the writer dies. Whoever may read the first ring's file may connect.
 */
public final class RingHost implements AutoCloseable {
    private static final System.Logger LOG = System.getLogger(RingHost.class.getName());
    private static final int MAX_READERS = 1024;
    private static final int MAX_HELLO_BYTES = 64;

    private final Path socket;
    private final String greeting;
    private final Selector selector = Selector.open();
    private final Thread thread = new Thread(this::run, "ring-host");
    private volatile boolean closed;

    /**
     * Listens in place of any socket that is there, so hold the {@link RingLock} first.
     *
     * @param rings by name; their files are in the socket's folder
     */
    public RingHost(Path socket, SortedMap<String, Path> rings) throws IOException {
        this.socket = socket;
        this.greeting = rings.entrySet().stream()
                .map(ring -> ring.getKey() + " " + ring.getValue().getFileName() + "\n")
                .collect(Collectors.joining("", Handshake.ACCEPTED + "\n", "\n"));
        Files.deleteIfExists(socket);
        ServerSocketChannel listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
        Handshake.reach(socket, listener::bind);
        // Connecting takes the permission to write.
        String readable = PosixFilePermissions.toString(
                Files.getPosixFilePermissions(requireNonNull(rings.get(rings.firstKey()))));
        Files.setPosixFilePermissions(socket, PosixFilePermissions.fromString(readable.replaceAll("r..", "rw-")));
        listener.configureBlocking(false).register(selector, SelectionKey.OP_ACCEPT);
        thread.setDaemon(true);
        thread.start();
    }

    @Override
    public void close() throws IOException {
        closed = true;
        selector.wakeup();
        Files.deleteIfExists(socket);
    }

    private void run() {
        try (selector) {
            while (!closed) {
                selector.select(this::serve);
            }
            selector.keys().forEach(key -> hangUp(key.channel()));
        } catch (IOException e) {
            LOG.log(System.Logger.Level.ERROR, "The rings' socket failed", e);
        }
    }

    private void serve(SelectionKey key) {
        try {
            if (key.channel() instanceof ServerSocketChannel listener) {
                accept(listener.accept());
            } else {
                listen((SocketChannel) key.channel(), (ByteBuffer) key.attachment());
            }
        } catch (IOException e) {
            if (key.channel() instanceof SocketChannel reader) {
                hangUp(reader);
            }
        }
    }

    private void accept(@Nullable SocketChannel reader) throws IOException {
        if (reader != null && selector.keys().size() > MAX_READERS) {
            refuse(reader, "the writer has its limit of " + MAX_READERS + " readers");
        } else if (reader != null) {
            reader.configureBlocking(false)
                    .register(selector, SelectionKey.OP_READ, ByteBuffer.allocate(MAX_HELLO_BYTES));
        }
    }

    private void listen(SocketChannel reader, ByteBuffer heard) throws IOException {
        if (reader.read(heard) < 0) {
            hangUp(reader);
            return;
        }
        String hello = UTF_8.decode(heard.slice(0, heard.position())).toString();
        if (hello.equals(Handshake.HELLO + "\n")) {
            reader.write(UTF_8.encode(greeting));
        } else if (hello.contains("\n") || !heard.hasRemaining()) {
            refuse(
                    reader,
                    "the rings have format version " + Ring.FORMAT_VERSION + ", and a reader says only "
                            + Handshake.HELLO);
        }
    }

    private static void refuse(SocketChannel reader, String why) throws IOException {
        try (reader) {
            reader.write(UTF_8.encode(Handshake.REFUSED + why + "\n"));
        }
    }

    private static void hangUp(Closeable channel) {
        try {
            channel.close();
        } catch (IOException e) {
            LOG.log(System.Logger.Level.DEBUG, "Could not close", e);
        }
    }
}
