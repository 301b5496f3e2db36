package dev.kvstream.gateway.grpc.server;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.AliasingMarshaller;
import io.grpc.MethodDescriptor;
import io.vertx.core.buffer.Buffer;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** Collects a call's one message from its HTTP/2 frames. A fault is thrown as a refusal. */
final class RequestMessage {
    /** Whether the message is compressed, and then its length as a big-endian u32. */
    static final int PREFIX_BYTES = 5;

    /** Memory is taken for this many times what has come, and not for whatever length a caller announces. */
    private static final int GROWTH = 8;

    private final int maxBytes;
    private byte[] bytes = new byte[PREFIX_BYTES];
    private int received;

    /** With the prefix; until that has come, only its own. */
    private int expected = PREFIX_BYTES;

    RequestMessage(int maxBytes) {
        this.maxBytes = maxBytes;
    }

    void add(Buffer chunk) {
        int start = 0;
        if (received < PREFIX_BYTES) {
            start = Math.min(chunk.length(), PREFIX_BYTES - received);
            append(chunk, 0, start);
            expected += received == PREFIX_BYTES ? announcedLength() : 0;
        }
        if (chunk.length() - start > expected - received) {
            throw new RefusedException(ErrorCode.INVALID_ARGUMENT, "The call has more than one message");
        }
        append(chunk, start, chunk.length());
    }

    /** The message's byte strings share one array, and keep all of it in memory. */
    <T> T parse(MethodDescriptor.Marshaller<T> marshaller) {
        if (received < expected) {
            throw new RefusedException(ErrorCode.INVALID_ARGUMENT, "The call ended before its message did");
        }
        ByteString message = UnsafeByteOperations.unsafeWrap(bytes, PREFIX_BYTES, expected - PREFIX_BYTES);
        bytes = new byte[0];
        try {
            return new AliasingMarshaller<>(marshaller).parse(message);
        } catch (InvalidProtocolBufferException e) {
            throw new RefusedException(
                    ErrorCode.INVALID_ARGUMENT, "The message is not valid protobuf: " + e.getMessage());
        }
    }

    private int announcedLength() {
        if (bytes[0] != 0) {
            throw new RefusedException(ErrorCode.UNIMPLEMENTED, "Requests must not be compressed");
        }
        long length = Integer.toUnsignedLong(ByteBuffer.wrap(bytes).getInt(1));
        if (length > maxBytes) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED, "A message of " + length + " bytes is over the limit of " + maxBytes);
        }
        return (int) length;
    }

    private void append(Buffer chunk, int start, int end) {
        int total = received + end - start;
        if (total > bytes.length) {
            bytes = Arrays.copyOf(bytes, (int) Math.min(expected, (long) GROWTH * total));
        }
        chunk.getBytes(start, end, bytes, received);
        received = total;
    }
}
