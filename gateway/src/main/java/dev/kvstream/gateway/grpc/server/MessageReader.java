package dev.kvstream.gateway.grpc.server;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.netty.buffer.ByteBuf;
import io.vertx.core.buffer.Buffer;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * Splits the body of a call into its messages. A fault is thrown as a refusal. Each message is preceded by:
 *
 * <pre>| compressed: u8 | length: big-endian u32 |</pre>
 */
final class MessageReader {
    static final int PREFIX_BYTES = 5;
    /** Memory is taken for this many times what has arrived, and not for whatever length a caller announces. */
    private static final int GROWTH = 8;

    private static final int MIN_ALLOCATION_BYTES = 16 << 10;
    private static final byte[] EMPTY = {};

    private final int maxBytes;
    private final Queue<ByteBuf> chunks = new ArrayDeque<>(2);
    private int prefixBytes;
    private long length;
    private byte[] collected = EMPTY;
    private int collectedBytes;

    MessageReader(int maxBytes) {
        this.maxBytes = maxBytes;
    }

    /** Messages may share the chunk's array. That is safe because Vert.x copies each DATA frame to a new one. */
    @SuppressWarnings("deprecation") // Vert.x 4 has no other way to reach a buffer's array.
    void add(Buffer chunk) {
        if (chunk.length() > 0) {
            chunks.add(chunk.getByteBuf());
        }
    }

    /** Whether there are bytes that {@link #next} has not looked at. */
    boolean hasUnread() {
        return !chunks.isEmpty();
    }

    boolean isWithinMessage() {
        return prefixBytes > 0;
    }

    /** Returns the next message, or null if it has not arrived in full. */
    @Nullable
    ByteString next() {
        ByteString message = null;
        while (message == null && !chunks.isEmpty()) {
            ByteBuf chunk = chunks.element();
            message = readPrefix(chunk) ? readBody(chunk) : null;
            if (!chunk.isReadable()) {
                chunks.remove();
            }
        }
        if (message != null) {
            prefixBytes = 0;
            length = 0;
            collected = EMPTY;
            collectedBytes = 0;
        }
        return message;
    }

    /** Returns whether the prefix is complete. */
    private boolean readPrefix(ByteBuf chunk) {
        for (; prefixBytes < PREFIX_BYTES && chunk.isReadable(); prefixBytes++) {
            length = length << Byte.SIZE | chunk.readUnsignedByte();
            if (prefixBytes == 0 && length != 0) {
                throw new RefusedException(ErrorCode.UNIMPLEMENTED, "Requests must not be compressed");
            }
        }
        if (prefixBytes == PREFIX_BYTES && length > maxBytes) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED, "A message of " + length + " bytes is over the limit of " + maxBytes);
        }
        return prefixBytes == PREFIX_BYTES;
    }

    private @Nullable ByteString readBody(ByteBuf chunk) {
        int taken = (int) Math.min(chunk.readableBytes(), length - collectedBytes);
        if (taken == length && chunk.hasArray()) {
            int offset = chunk.arrayOffset() + chunk.readerIndex();
            chunk.skipBytes(taken);
            return UnsafeByteOperations.unsafeWrap(chunk.array(), offset, taken);
        }
        int total = collectedBytes + taken;
        if (total > collected.length) {
            long capacity = Math.min(length, Math.max(MIN_ALLOCATION_BYTES, (long) GROWTH * total));
            collected = Arrays.copyOf(collected, (int) capacity);
        }
        chunk.readBytes(collected, collectedBytes, taken);
        collectedBytes = total;
        return total == length ? UnsafeByteOperations.unsafeWrap(collected) : null;
    }
}
