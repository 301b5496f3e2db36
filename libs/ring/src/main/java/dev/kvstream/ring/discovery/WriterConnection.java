package dev.kvstream.ring.discovery;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;

/** A reader's connection to a writer's socket: where its rings are, and whether it still lives. For one thread. */
public final class WriterConnection implements AutoCloseable {
    private static final int MAX_GREETING_BYTES = 4096;
    private static final long GREETING_MS = 2000;

    /** The writer is there, and will not serve this reader. */
    public static final class RefusedException extends IOException {
        private static final long serialVersionUID = 1L;

        RefusedException(String message) {
            super(message);
        }
    }

    private final SocketChannel channel;
    private final Map<String, Path> rings = new LinkedHashMap<>();
    private final ByteBuffer heard = ByteBuffer.allocateDirect(MAX_GREETING_BYTES);

    private WriterConnection(SocketChannel channel) {
        this.channel = channel;
    }

    /** Throws {@link RefusedException} for another format version, and any other exception if no writer answers. */
    public static WriterConnection connect(Path socket) throws IOException {
        WriterConnection connection = new WriterConnection(SocketChannel.open(StandardProtocolFamily.UNIX));
        try {
            Handshake.reach(socket, connection.channel::connect);
            connection.channel.write(UTF_8.encode(Handshake.HELLO + "\n"));
            connection.readGreeting(socket);
            return connection;
        } catch (IOException e) {
            connection.close();
            throw e;
        }
    }

    /** Their files by name: {@code events}, and {@code trace} if that is on. */
    public Map<String, Path> rings() {
        return Collections.unmodifiableMap(rings);
    }

    /** It does not wait, but is a system call. */
    public boolean isWriterAlive() {
        try {
            return channel.read(heard.clear()) >= 0;
        } catch (IOException reset) {
            return false;
        }
    }

    @Override
    public void close() throws IOException {
        channel.close();
    }

    private void readGreeting(Path socket) throws IOException {
        String greeting = "";
        try (Selector selector = Selector.open()) {
            channel.configureBlocking(false).register(selector, SelectionKey.OP_READ);
            while (!greeting.endsWith("\n\n") && !(greeting.startsWith(Handshake.REFUSED) && greeting.endsWith("\n"))) {
                if (selector.select(key -> {}, GREETING_MS) == 0 || channel.read(heard) < 0 || !heard.hasRemaining()) {
                    throw new IOException("No writer answers at " + socket);
                }
                greeting = UTF_8.decode(heard.slice(0, heard.position())).toString();
            }
        }
        if (!greeting.startsWith(Handshake.ACCEPTED + "\n")) {
            throw new RefusedException("The writer at " + socket + " answers: " + greeting.strip());
        }
        greeting.lines()
                .skip(1)
                .map(line -> line.split(" ", 2))
                .filter(words -> words.length == 2)
                .forEach(words -> rings.put(words[0], socket.resolveSibling(words[1])));
    }
}
