package dev.kvstream.gateway.grpc.server;

import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.MessageLite;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.vertx.core.buffer.Buffer;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Serializes a response message behind its prefix. A large byte field, such as a raw batch, is not copied: the result
 * refers to the field's own array.
 */
final class MessageWriter extends OutputStream {
    /** A smaller message is cheaper to copy into one array. */
    private static final int MIN_COMPOSED_BYTES = 32 << 10;
    /**
     * The size of the encoder's buffer, which it reuses. A longer write cannot come from that buffer, so it is a byte
     * field's array, which never changes.
     */
    private static final int ENCODER_BYTES = 128;

    private static final int MIN_SHARED_BYTES = 1024;
    private static final int COPY_BLOCK_BYTES = 16 << 10;

    private final List<ByteBuf> parts = new ArrayList<>();
    /** Short writes are collected here. Those from {@code start} to {@code end} are not in a part yet. */
    private byte[] block = new byte[COPY_BLOCK_BYTES];

    private int start;
    private int end;

    private MessageWriter() {}

    @SuppressWarnings("deprecation") // Vert.x 4 has no other way to wrap bytes without a copy.
    static Buffer frame(MessageLite message) {
        try {
            int size = message.getSerializedSize();
            return Buffer.buffer(size < MIN_COMPOSED_BYTES ? copy(message, size) : compose(message, size));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void write(int value) {
        write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) {
        if (length >= MIN_SHARED_BYTES) {
            endPart();
            parts.add(Unpooled.wrappedBuffer(bytes, offset, length));
            return;
        }
        if (length > block.length - end) {
            endPart();
            block = new byte[COPY_BLOCK_BYTES];
            start = 0;
            end = 0;
        }
        System.arraycopy(bytes, offset, block, end, length);
        end += length;
    }

    private void endPart() {
        if (end > start) {
            parts.add(Unpooled.wrappedBuffer(block, start, end - start));
            start = end;
        }
    }

    private static ByteBuf copy(MessageLite message, int size) throws IOException {
        byte[] framed = new byte[MessageReader.PREFIX_BYTES + size];
        message.writeTo(CodedOutputStream.newInstance(framed, MessageReader.PREFIX_BYTES, size));
        return Unpooled.wrappedBuffer(framed).setInt(1, size);
    }

    private static ByteBuf compose(MessageLite message, int size) throws IOException {
        MessageWriter writer = new MessageWriter();
        ByteBuffer.wrap(writer.block).putInt(1, size);
        writer.end = MessageReader.PREFIX_BYTES;
        CodedOutputStream encoder = CodedOutputStream.newInstance(writer, ENCODER_BYTES);
        message.writeTo(encoder);
        encoder.flush();
        writer.endPart();
        return Unpooled.wrappedBuffer(writer.parts.size(), writer.parts.toArray(new ByteBuf[0]));
    }
}
