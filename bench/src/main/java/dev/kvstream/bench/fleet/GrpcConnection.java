package dev.kvstream.bench.fleet;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;

/**
 * Makes unary gRPC calls of one method, one at a time, on a plain socket. It is as light as the connection that the HTTP
 * callers use, whereas gRPC's own client takes about as much CPU time as the server, on the cores that they share.
 */
final class GrpcConnection implements AutoCloseable {
    private static final byte[] PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".getBytes(UTF_8);
    private static final int DATA = 0;
    private static final int HEADERS = 1;
    private static final int RST_STREAM = 3;
    private static final int SETTINGS = 4;
    private static final int PING = 6;
    private static final int GO_AWAY = 7;
    private static final int WINDOW_UPDATE = 8;
    private static final int END_STREAM = 1;
    private static final int ACK = 1;
    private static final int END_HEADERS = 4;
    private static final short INITIAL_WINDOW_SIZE = 4;
    private static final short MAX_FRAME_SIZE = 5;
    private static final int WINDOW_BYTES = 1 << 30;

    /** A request must fit one frame and the stream's first window, which the gateway's settings allow for a match. */
    private static final int BUFFER_BYTES = 256 << 10;

    /** Whether a message is compressed, and its length. */
    private static final int PREFIX_BYTES = 5;

    private final SocketChannel socket;
    private final byte[] headers;
    private final ByteBuffer out = ByteBuffer.allocateDirect(2 * BUFFER_BYTES);
    private final ByteBuffer in = ByteBuffer.allocateDirect(BUFFER_BYTES).flip();
    private final ByteBuffer message = ByteBuffer.allocate(BUFFER_BYTES);
    private int maxFrameBytes;
    private long sendWindow = 65_535;
    private int streamId = -1;
    private int received;

    GrpcConnection(int port, String method) throws IOException {
        this.socket = SocketChannel.open(new InetSocketAddress(InetAddress.getLoopbackAddress(), port));
        this.headers = encodeHeaders(
                ":method",
                "POST",
                ":scheme",
                "http",
                ":path",
                "/" + method,
                ":authority",
                "127.0.0.1",
                "content-type",
                "application/grpc",
                "te",
                "trailers");
        socket.setOption(StandardSocketOptions.TCP_NODELAY, true);
        out.put(PREFACE);
        frame(Short.BYTES + Integer.BYTES, SETTINGS, 0, 0)
                .putShort(INITIAL_WINDOW_SIZE)
                .putInt(WINDOW_BYTES);
        frame(Integer.BYTES, WINDOW_UPDATE, 0, 0).putInt(WINDOW_BYTES);
        flush();
        while (maxFrameBytes == 0) {
            readFrame();
        }
    }

    /** Returns the answer's message, which is valid until the next call. A call that fails has none, and throws. */
    ByteBuffer call(byte[] request) throws IOException {
        int length = PREFIX_BYTES + request.length;
        if (length > Math.min(maxFrameBytes, BUFFER_BYTES)) {
            throw new IOException("a request of " + request.length + " bytes does not fit one frame");
        }
        while (sendWindow < length) {
            readFrame();
        }
        sendWindow -= length;
        streamId += 2;
        frame(headers.length, HEADERS, END_HEADERS, streamId).put(headers);
        frame(length, DATA, END_STREAM, streamId)
                .put((byte) 0)
                .putInt(request.length)
                .put(request);
        flush();
        message.clear();
        boolean ended = false;
        while (!ended) {
            ended = readFrame();
        }
        if (message.flip().remaining() < PREFIX_BYTES) {
            throw new IOException("the call was refused");
        }
        return message.position(PREFIX_BYTES);
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }

    /** Returns whether the frame ends the call. Replies that it calls for go out with the next request. */
    private boolean readFrame() throws IOException {
        int lengthAndType = take(Integer.BYTES).getInt();
        int type = lengthAndType & 0xFF;
        int flags = take(1).get();
        int stream = take(Integer.BYTES).getInt();
        ByteBuffer payload = take(lengthAndType >>> Byte.SIZE);
        switch (type) {
            case DATA -> takeData(payload);
            case SETTINGS -> takeSettings(flags, payload);
            case PING -> frame(payload.remaining(), PING, ACK, 0).put(payload);
            case WINDOW_UPDATE -> sendWindow += stream == 0 ? payload.getInt() : 0;
            case RST_STREAM, GO_AWAY -> throw new IOException("the server ended the call with a frame of type " + type);
            default -> {}
        }
        return (type == DATA || type == HEADERS) && (flags & END_STREAM) != 0;
    }

    private void takeData(ByteBuffer payload) {
        received += payload.remaining();
        message.put(payload);
        if (received > WINDOW_BYTES / 2) {
            frame(Integer.BYTES, WINDOW_UPDATE, 0, 0).putInt(received);
            received = 0;
        }
    }

    private void takeSettings(int flags, ByteBuffer payload) throws IOException {
        if ((flags & ACK) == 0) {
            maxFrameBytes = 16_384;
            while (payload.hasRemaining()) {
                boolean frameSize = payload.getShort() == MAX_FRAME_SIZE;
                int value = payload.getInt();
                maxFrameBytes = frameSize ? value : maxFrameBytes;
            }
            frame(0, SETTINGS, ACK, 0);
            flush();
        }
    }

    /** The next bytes from the socket, which are valid until the next call. */
    private ByteBuffer take(int bytes) throws IOException {
        while (in.remaining() < bytes) {
            if (socket.read(in.compact()) < 0) {
                throw new EOFException("the server closed the connection");
            }
            in.flip();
        }
        in.position(in.position() + bytes);
        return in.slice(in.position() - bytes, bytes);
    }

    private ByteBuffer frame(int length, int type, int flags, int stream) {
        return out.putInt(length << Byte.SIZE | type).put((byte) flags).putInt(stream);
    }

    private void flush() throws IOException {
        out.flip();
        while (out.hasRemaining()) {
            socket.write(out);
        }
        out.clear();
    }

    /** HPACK's literals without indexing, for names and values of fewer than 127 bytes. */
    private static byte[] encodeHeaders(String... namesAndValues) {
        ByteArrayOutputStream block = new ByteArrayOutputStream();
        for (int i = 0; i < namesAndValues.length; i++) {
            if (i % 2 == 0) {
                block.write(0);
            }
            block.write(namesAndValues[i].length());
            block.writeBytes(namesAndValues[i].getBytes(UTF_8));
        }
        return block.toByteArray();
    }
}
