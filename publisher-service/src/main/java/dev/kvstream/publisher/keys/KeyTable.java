package dev.kvstream.publisher.keys;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.protocol.convert.KeyState;
import dev.kvstream.protocol.convert.TextHash;
import dev.kvstream.ring.Preallocated;
import java.io.IOException;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.function.LongPredicate;

/**
 * A mapped hash table of the Mooncake keys that converting outputs have told routers of. Being a file, it outlives a
 * crash with no checkpoint. After the 8-byte magic "KVSTKEY1" come buckets of 16 slots, little-endian:
 *
 * <pre>0 generation times 4, plus tiers, u64; 0 is free   8 digest of the key u64   16 block hash u64</pre>
 *
 * A generation is a seqno, which stands for one stream since one of its clears. Any thread may use the table.
 */
final class KeyTable {
    static final int MAX_KEYS = 1 << 26;

    private static final byte[] MAGIC = "KVSTKEY1".getBytes(UTF_8);
    private static final int SLOT_BYTES = 24;
    private static final int BUCKET_SLOTS = 16;
    private static final int DIGEST = 8;
    private static final int BLOCK_HASH = 16;
    private static final int TIER_BITS = 2;
    private static final int TIER_MASK = 3;

    private final ByteBuffer slots;
    private final int buckets;

    /** Opens the file, or makes it with room for that many keys. A table that exists keeps its size. */
    KeyTable(Path file, int keys) throws IOException {
        if (!Files.exists(file) || Files.size(file) < MAGIC.length + BUCKET_SLOTS * SLOT_BYTES) {
            Path draft = file.resolveSibling(file.getFileName() + ".new");
            Preallocated.write(
                    draft, ByteBuffer.wrap(MAGIC), MAGIC.length + (long) Math.max(keys, BUCKET_SLOTS) * SLOT_BYTES);
            Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
        }
        try (FileChannel channel = FileChannel.open(file, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
            ByteBuffer mapped = channel.map(FileChannel.MapMode.READ_WRITE, 0, channel.size());
            if (!mapped.slice(0, MAGIC.length).equals(ByteBuffer.wrap(MAGIC))) {
                throw new IOException(file + " is not a key table of this release; delete it to start a new one");
            }
            this.slots = mapped.position(MAGIC.length).slice().order(ByteOrder.LITTLE_ENDIAN);
        }
        this.buckets = slots.capacity() / SLOT_BYTES / BUCKET_SLOTS;
    }

    synchronized KeyState get(long generation, String key) {
        int slot = find(generation, TextHash.of(key));
        return slot < 0
                ? KeyState.UNKNOWN
                : new KeyState(slots.getLong(slot + BLOCK_HASH), (int) slots.getLong(slot) & TIER_MASK);
    }

    /** A full bucket gives up a key of a generation that is not in use, and failing that an arbitrary one. */
    synchronized void put(long generation, String key, KeyState state, LongPredicate inUse) {
        long digest = TextHash.of(key);
        int slot = find(generation, digest);
        if (slot >= 0) {
            slots.putLong(slot, 0);
        }
        if (state.tiers() != 0) {
            slot = slot >= 0 ? slot : vacate(generation, digest, inUse);
            slots.putLong(slot + DIGEST, digest).putLong(slot + BLOCK_HASH, state.blockHash());
            VarHandle.storeStoreFence(); // a crash must not leave the slot claimed and half written
            slots.putLong(slot, generation << TIER_BITS | state.tiers());
        }
    }

    private int find(long generation, long digest) {
        int first = bucketOf(generation, digest);
        for (int slot = first; slot < first + BUCKET_SLOTS * SLOT_BYTES; slot += SLOT_BYTES) {
            if (slots.getLong(slot) >>> TIER_BITS == generation && slots.getLong(slot + DIGEST) == digest) {
                return slot;
            }
        }
        return -1;
    }

    private int vacate(long generation, long digest, LongPredicate inUse) {
        int first = bucketOf(generation, digest);
        int victim = first + (int) (digest >>> 60) * SLOT_BYTES;
        for (int slot = first; slot < first + BUCKET_SLOTS * SLOT_BYTES; slot += SLOT_BYTES) {
            long owner = slots.getLong(slot) >>> TIER_BITS;
            if (owner == 0 || (owner != generation && !inUse.test(owner))) {
                victim = slot;
                break;
            }
        }
        slots.putLong(victim, 0);
        return victim;
    }

    private int bucketOf(long generation, long digest) {
        return Math.floorMod(digest + generation * 0x9E37_79B9_7F4A_7C15L, buckets) * BUCKET_SLOTS * SLOT_BYTES;
    }
}
