package dev.kvstream.log;

import com.google.protobuf.ByteOutput;
import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuffer;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Puts frames and payloads into the byte fields of messages, and takes them out, without copying them. */
public final class ByteStrings {
    private ByteStrings() {}

    public static ByteString of(FrameBuffer frames) {
        return wrap(frames.encoded());
    }

    public static ByteString of(List<Frame> frames) {
        return UnsafeByteOperations.unsafeWrap(FrameBuffer.encode(frames));
    }

    public static ByteString payloadOf(Frame frame) {
        return wrap(frame.payloadBuffer());
    }

    public static List<Frame> framesOf(ByteString encoded) {
        return FrameBuffer.parse(bufferOf(encoded));
    }

    /** The array behind the bytes if they fill it, and otherwise a copy. Do not change it. */
    public static byte[] arrayOf(ByteString bytes) {
        ByteBuffer buffer = bufferOf(bytes);
        return buffer.arrayOffset() == 0 && buffer.capacity() == bytes.size() ? buffer.array() : bytes.toByteArray();
    }

    private static ByteString wrap(ByteBuffer buffer) {
        return UnsafeByteOperations.unsafeWrap(
                buffer.array(), buffer.arrayOffset() + buffer.position(), buffer.remaining());
    }

    /** The bytes in their own array, or in a copy if they are not all in one. */
    private static ByteBuffer bufferOf(ByteString bytes) {
        ArrayFinder finder = new ArrayFinder(bytes.size());
        try {
            UnsafeByteOperations.unsafeWriteTo(bytes, finder);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return finder.found == null ? ByteBuffer.wrap(bytes.toByteArray()) : finder.found;
    }

    /** A byte string reveals its array only by passing it to a lazy write. */
    private static final class ArrayFinder extends ByteOutput {
        private final int size;
        private @Nullable ByteBuffer found;

        ArrayFinder(int size) {
            this.size = size;
        }

        @Override
        public void writeLazy(byte[] value, int offset, int length) {
            if (length == size) {
                found = ByteBuffer.wrap(value, offset, length);
            }
        }

        @Override
        public void writeLazy(ByteBuffer value) {}

        @Override
        public void write(byte value) {}

        @Override
        public void write(byte[] value, int offset, int length) {}

        @Override
        public void write(ByteBuffer value) {}
    }
}
