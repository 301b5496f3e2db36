package dev.kvstream.log;

import com.google.protobuf.ByteOutput;
import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Hands records' payloads to what takes only arrays. */
public final class Payloads {
    private Payloads() {}

    /** The array behind the bytes if they fill it, and otherwise a copy. Do not change it. */
    public static byte[] arrayOf(ByteString bytes) {
        WholeArray found = new WholeArray(bytes.size());
        try {
            UnsafeByteOperations.unsafeWriteTo(bytes, found);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return found.array == null ? bytes.toByteArray() : found.array;
    }

    /** A lazy write is how a byte string shows its array. */
    private static final class WholeArray extends ByteOutput {
        private final int size;
        private byte @Nullable [] array;

        WholeArray(int size) {
            this.size = size;
        }

        @Override
        public void writeLazy(byte[] value, int offset, int length) {
            if (length == size && value.length == size) {
                array = value;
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
