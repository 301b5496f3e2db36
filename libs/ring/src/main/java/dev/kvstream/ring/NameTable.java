package dev.kvstream.ring;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The names of one kind of id, in the metadata page. Each entry is 272 bytes:
 *
 * <pre>0 since u64   8 CRC32C of since and name, u32   12 length u8   16 name, UTF-8</pre>
 *
 * The id has that name from seqno {@code since} on; 0 means that it has none. A recycled id therefore resolves to
 * nothing for its older records, never to the wrong name.
 */
public final class NameTable {
    /** An id's present name, and the first seqno that can carry it. */
    public record Binding(String name, long sinceSeqno) {}

    public static final int MAX_NAME_BYTES = 255;

    static final int ENTRY_BYTES = 272;

    private static final int CHECKSUM = 8;
    private static final int LENGTH = 12;
    private static final int NAME = 16;

    /** The checksum tells two bindings apart when no record came between them. */
    private record Cached(Binding binding, int checksum) {}

    private final Path file;
    private final ByteBuffer entries;
    private final AtomicReferenceArray<@Nullable Cached> cache;

    NameTable(Path file, ByteBuffer entries) {
        this.file = file;
        this.entries = entries.order(ByteOrder.LITTLE_ENDIAN);
        this.cache = new AtomicReferenceArray<>(entries.capacity() / ENTRY_BYTES);
    }

    /** One more than the highest id. */
    public int size() {
        return cache.length();
    }

    /** The name that the id had in that record; null if it had none, or has been recycled since. */
    public @Nullable String nameAt(int id, long seqno) {
        Binding binding = binding(id);
        return binding != null && binding.sinceSeqno() <= seqno ? binding.name() : null;
    }

    public @Nullable Binding binding(int id) {
        if (id >= size()) {
            return null;
        }
        int entry = id * ENTRY_BYTES;
        long since = Memory.getAcquire(entries, entry);
        if (since == 0) {
            return null;
        }
        int checksum = entries.getInt(entry + CHECKSUM);
        Cached cached = cache.get(id);
        if (cached != null && cached.binding().sinceSeqno() == since && cached.checksum() == checksum) {
            return cached.binding();
        }
        byte[] name = new byte[Byte.toUnsignedInt(entries.get(entry + LENGTH))];
        entries.get(entry + NAME, name);
        VarHandle.acquireFence(); // finish copying before looking at the stamp again
        if (Memory.getAcquire(entries, entry) != since) {
            return null;
        }
        if (checksum != checksum(since, name)) {
            throw new RingFormatException(RingFormatException.Fault.DAMAGED, file, "has a damaged name for id " + id);
        }
        Binding binding = new Binding(new String(name, UTF_8), since);
        cache.set(id, new Cached(binding, checksum));
        return binding;
    }

    void bind(int id, String name, long sinceSeqno) {
        byte[] bytes = name.getBytes(UTF_8);
        if (id < 0 || id >= size() || bytes.length > MAX_NAME_BYTES) {
            throw new IllegalArgumentException(
                    "id " + id + " or its name of " + bytes.length + " bytes is out of range");
        }
        int entry = id * ENTRY_BYTES;
        Memory.putRelease(entries, entry, 0);
        VarHandle.storeStoreFence(); // readers must see the entry void before any of it changes
        entries.put(entry + NAME, bytes).put(entry + LENGTH, (byte) bytes.length);
        entries.putInt(entry + CHECKSUM, checksum(sinceSeqno, bytes));
        Memory.putRelease(entries, entry, sinceSeqno);
    }

    private static int checksum(long since, byte[] name) {
        CRC32C crc = new CRC32C();
        crc.update(
                ByteBuffer.allocate(Long.BYTES).order(ByteOrder.LITTLE_ENDIAN).putLong(0, since));
        crc.update(name);
        return (int) crc.getValue();
    }
}
