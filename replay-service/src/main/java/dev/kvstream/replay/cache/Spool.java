package dev.kvstream.replay.cache;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import org.jspecify.annotations.Nullable;

/** Keeps messages in a scratch file until a reader takes them, so that a slow reader costs no memory. For any thread. */
final class Spool {
    private static final long MAX_BYTES = 2L << 30;
    private static final int RESERVATION_BYTES = 4 << 20;

    /** Where a message is in the file. */
    record Slot(long offset, int length) {}

    private final CacheDirectory directory;
    private @Nullable FileChannel file;
    private boolean closed;
    private long end;
    private long reserved;
    private int unread;

    Spool(CacheDirectory directory) {
        this.directory = directory;
    }

    /** Throws {@link UncheckedIOException} if there is no room, or the spool has been closed. */
    synchronized Slot put(byte[] message) {
        try {
            if (end + message.length > MAX_BYTES) {
                throw new IOException("it would need over " + (MAX_BYTES >> 30) + " GiB of disk at a time");
            }
            if (end + message.length > reserved) {
                long more = message.length + Math.min(end, RESERVATION_BYTES);
                directory.requireRoom(more);
                reserved = end + more;
            }
            Slot slot = new Slot(end, message.length);
            ByteBuffer bytes = ByteBuffer.wrap(message);
            while (bytes.hasRemaining()) {
                end += open().write(bytes, end);
            }
            unread++;
            return slot;
        } catch (IOException e) {
            throw new UncheckedIOException(e.getMessage(), e);
        }
    }

    /** Each slot may be taken once. When all have been, their space is used again. */
    synchronized ByteString take(Slot slot) {
        ByteBuffer bytes = ByteBuffer.allocate(slot.length());
        try {
            while (bytes.hasRemaining()) {
                if (open().read(bytes, slot.offset() + bytes.position()) < 0) {
                    throw new EOFException("the scratch file is cut short");
                }
            }
        } catch (IOException e) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE, "The cache state's copy cannot be read: " + e.getMessage());
        }
        end = --unread == 0 ? 0 : end;
        return UnsafeByteOperations.unsafeWrap(bytes.array());
    }

    synchronized void close() {
        closed = true;
        try {
            if (file != null) {
                file.close();
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private FileChannel open() throws IOException {
        if (closed) {
            throw new IOException("its reader has left");
        }
        if (file == null) {
            file = directory.openScratch();
        }
        return file;
    }
}
