package dev.kvstream.index.state;

import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.util.Arrays;

/**
 * Keeps nodes' contents off the heap, in a mapped scratch file that no later process reads. A content is a chain of cells
 * of one size, so the file never fragments and grows only to the most that was held at once.
 *
 * <pre>a cell: | the next cell, or minus the bytes that this last one uses:4 | bytes:28 |</pre>
 */
final class ContentFile implements Closeable {
    static final int NONE = 0;
    static final int CELL_BYTES = 32;

    /** An array that is written must have this many spare bytes after the content, since cells are copied whole. */
    static final int PADDING = CELL_BYTES;

    private static final int DATA_BYTES = CELL_BYTES - Integer.BYTES;
    private static final int CHUNK_BITS = 17;
    private static final int CHUNK_BYTES = CELL_BYTES << CHUNK_BITS;
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
    private static final VarHandle INTS = MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);

    private final FileChannel file;
    private ByteBuffer[] chunks = new ByteBuffer[0];
    private byte[] scratch = new byte[256];
    private int end = 1;
    private int firstFree = NONE;

    /** The file must be empty, and is closed with this. */
    ContentFile(FileChannel file) {
        this.file = file;
    }

    /** Stores the first bytes of the array, of which there must be some, and returns their address. */
    int write(byte[] bytes, int length) {
        int first = allocate();
        int cell = first;
        for (int from = 0; from < length; from += DATA_BYTES) {
            int link = length - from > DATA_BYTES ? allocate() : from - length;
            int at = offsetOf(cell);
            chunkOf(cell)
                    .putInt(at, link)
                    .putLong(at + 4, (long) LONGS.get(bytes, from))
                    .putLong(at + 12, (long) LONGS.get(bytes, from + 8))
                    .putLong(at + 20, (long) LONGS.get(bytes, from + 16))
                    .putInt(at + 28, (int) INTS.get(bytes, from + 24));
            cell = link;
        }
        return first;
    }

    /** Returns a content from position 0 to the limit of a padded buffer, which is valid until the next read. */
    ByteBuffer read(int address) {
        int length = 0;
        int link = address;
        while (link > 0) {
            if (scratch.length < length + 2 * PADDING) {
                scratch = Arrays.copyOf(scratch, 2 * scratch.length);
            }
            chunkOf(link).get(offsetOf(link) + Integer.BYTES, scratch, length, DATA_BYTES);
            link = linkOf(link);
            length += link > 0 ? DATA_BYTES : -link;
        }
        return ByteBuffer.wrap(scratch, 0, length).order(ByteOrder.LITTLE_ENDIAN);
    }

    /** The first eight bytes of a content, little-endian; 0 for {@link #NONE}. */
    long header(int address) {
        return address == NONE ? 0 : chunkOf(address).getLong(offsetOf(address) + Integer.BYTES);
    }

    /** Sets bits among the first four bytes of a content, if there is one. */
    void setHeaderBits(int address, int bits) {
        if (address != NONE) {
            chunkOf(address).putInt(offsetOf(address) + Integer.BYTES, (int) header(address) | bits);
        }
    }

    int cellsAt(int address) {
        int cells = 0;
        for (int link = address; link > 0; link = linkOf(link)) {
            cells++;
        }
        return cells;
    }

    void free(int address) {
        if (address != NONE) {
            int last = address;
            while (linkOf(last) > 0) {
                last = linkOf(last);
            }
            chunkOf(last).putInt(offsetOf(last), firstFree);
            firstFree = address;
        }
    }

    /** A mapping ends only when it is collected, so the file is emptied to give its disk space back now. */
    @Override
    public void close() throws IOException {
        chunks = new ByteBuffer[0];
        try (file) {
            file.truncate(0);
        }
    }

    private int allocate() {
        int cell = firstFree;
        if (cell != NONE) {
            firstFree = linkOf(cell);
            return cell;
        }
        if (end >>> CHUNK_BITS == chunks.length) {
            addChunk();
        }
        return end++;
    }

    /** The chunk is written before it is mapped, so that a full disk is an exception here and not a fault later. */
    private void addChunk() {
        long start = (long) chunks.length * CHUNK_BYTES;
        try {
            ByteBuffer zeros = ByteBuffer.allocate(1 << 16);
            long at = start;
            while (at < start + CHUNK_BYTES) {
                at += file.write(zeros.clear(), at);
            }
            ByteBuffer chunk = file.map(FileChannel.MapMode.READ_WRITE, start, CHUNK_BYTES);
            chunks = Arrays.copyOf(chunks, chunks.length + 1);
            chunks[chunks.length - 1] = chunk.order(ByteOrder.LITTLE_ENDIAN);
        } catch (IOException e) {
            throw new UncheckedIOException("The state's file of tokens cannot grow: " + e.getMessage(), e);
        }
    }

    private int linkOf(int cell) {
        return chunkOf(cell).getInt(offsetOf(cell));
    }

    private ByteBuffer chunkOf(int cell) {
        return chunks[cell >>> CHUNK_BITS];
    }

    private static int offsetOf(int cell) {
        return (cell & ((1 << CHUNK_BITS) - 1)) * CELL_BYTES;
    }
}
