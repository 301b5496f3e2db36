package dev.kvstream.bench.fleet;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * One engine's PUB socket, for one subscriber at a time.
 *
 * <p>It speaks ZMTP 3.0 itself, for two reasons. A ZMQ library drops messages when a subscriber is slow, whereas this
 * socket blocks. And the kernel copies each payload straight from a file, which leaves the cores to what is measured.
 */
final class EngineSocket implements AutoCloseable {
    private static final int GREETING_BYTES = 64;
    private static final byte MORE = 1;
    private static final byte LONG = 2;
    private static final byte COMMAND = 4;
    private static final int MAX_INBOUND_FRAME_BYTES = 4096;
    private static final byte[] READY = "\5READY\13Socket-Type\0\0\0\3PUB".getBytes(US_ASCII);
    private static final byte[] PING = "\4PING".getBytes(US_ASCII);
    private static final byte[] PONG = "\4PONG".getBytes(US_ASCII);
    private static final int PING_TTL_BYTES = 2;

    private final ServerSocketChannel listener;
    private volatile @Nullable SocketChannel subscriber;
    private long sequence;

    EngineSocket() throws IOException {
        listener = ServerSocketChannel.open().bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
        Thread thread = new Thread(this::serveSubscribers, "engine-socket");
        thread.setDaemon(true);
        thread.start();
    }

    String endpoint() {
        return "tcp://127.0.0.1:" + listener.socket().getLocalPort();
    }

    boolean hasSubscriber() {
        return subscriber != null;
    }

    /** Sends an empty topic, the next sequence number, and the payload that lies between two offsets of the file. */
    synchronized void send(FileChannel file, long start, long end) throws IOException {
        SocketChannel connection = subscriber;
        if (connection == null) {
            throw new IOException("the subscriber of " + endpoint() + " has gone");
        }
        ByteBuffer frames = ByteBuffer.allocate(32);
        frames.put(MORE).put((byte) 0);
        frames.put(MORE).put((byte) Long.BYTES).putLong(sequence++);
        frames.put(LONG).putLong(end - start);
        connection.write(frames.flip());
        for (long position = start; position < end; ) {
            position += file.transferTo(position, end - position, connection);
        }
    }

    @Override
    public void close() throws IOException {
        listener.close();
        SocketChannel connection = subscriber;
        if (connection != null) {
            connection.close();
        }
    }

    private void serveSubscribers() {
        while (listener.isOpen()) {
            try (SocketChannel connection = listener.accept()) {
                connection.setOption(StandardSocketOptions.TCP_NODELAY, true);
                serve(connection);
            } catch (IOException disconnected) {
                // A subscriber that restarts dials again. Until then, a send fails.
                subscriber = null;
            }
        }
    }

    private void serve(SocketChannel connection) throws IOException {
        DataInputStream input = new DataInputStream(connection.socket().getInputStream());
        connection.write(greeting());
        input.readFully(new byte[GREETING_BYTES]);
        sendCommand(connection, READY, new byte[0]);
        while (true) {
            int flags = input.readUnsignedByte();
            long size = (flags & LONG) == 0 ? input.readUnsignedByte() : input.readLong();
            if (size < 0 || size > MAX_INBOUND_FRAME_BYTES) {
                throw new IOException("a subscriber sent a frame of " + size + " bytes");
            }
            byte[] body = input.readNBytes((int) size);
            if ((flags & COMMAND) == 0) {
                // The only message that a subscriber sends is its subscription.
                subscriber = connection;
            } else if (isPing(body)) {
                sendCommand(connection, PONG, Arrays.copyOfRange(body, PING.length + PING_TTL_BYTES, body.length));
            }
        }
    }

    private synchronized void sendCommand(SocketChannel connection, byte[] start, byte[] rest) throws IOException {
        int size = start.length + rest.length;
        ByteBuffer frame = ByteBuffer.allocate(2 + size).put(COMMAND).put((byte) size);
        connection.write(frame.put(start).put(rest).flip());
    }

    private static boolean isPing(byte[] command) {
        return command.length >= PING.length + PING_TTL_BYTES
                && Arrays.equals(command, 0, PING.length, PING, 0, PING.length);
    }

    /** The signature, version 3.0, and the mechanism without security. The rest is zeros. */
    private static ByteBuffer greeting() {
        ByteBuffer greeting = ByteBuffer.allocate(GREETING_BYTES);
        greeting.put((byte) 0xFF).putLong(1).put((byte) 0x7F);
        greeting.put((byte) 3).put((byte) 0).put("NULL".getBytes(US_ASCII));
        return greeting.clear();
    }
}
