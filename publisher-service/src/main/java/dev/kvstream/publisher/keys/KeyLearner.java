package dev.kvstream.publisher.keys;

import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.protocol.convert.KeyState;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.ring.Ring;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Reads and writes the {@link KeyTable} for batches. Any thread may use it, and one at a time for each generation. */
final class KeyLearner {
    /** A scan follows the head this many times, so that little is left for the writer's loop. */
    private static final int SCAN_ROUNDS = 4;

    /** A stream's batches from this seqno on belong to that generation. */
    record Target(long generation, long firstSeqno) {}

    private final Path file;
    private final int capacity;
    private final Set<Long> inUse = ConcurrentHashMap.newKeySet();
    private volatile @Nullable KeyTable table;

    KeyLearner(Path file, int capacity) {
        this.file = file;
        this.capacity = capacity;
    }

    /** A full table gives up the keys of other generations first. */
    void retain(long generation) {
        inUse.add(generation);
    }

    void release(long generation) {
        inUse.remove(generation);
    }

    /** A scratch copy of a generation's keys. */
    KeyMemory stage(long generation) {
        return new Staged(generation);
    }

    void store(long generation, List<KvCacheEvent> events, byte[] notes) {
        KeyNotes.outcome(events, notes).forEach((key, state) -> table().put(generation, key, state, inUse::contains));
    }

    /** Learns the streams' keys from what the ring has, and returns the last seqno that it has seen. */
    long scan(Ring ring, Map<String, Target> targets) {
        RecordReader reader = new RecordReader(ring);
        long first =
                targets.values().stream().mapToLong(Target::firstSeqno).min().orElseThrow();
        long next = Math.max(first, ring.floorSeqno());
        for (int round = 0; round < SCAN_ROUNDS; round++) {
            for (long head = ring.headSeqno(); next <= head; next++) {
                Target target = reader.moveTo(next) && reader.isBatch() ? targets.get(reader.stream()) : null;
                Frame record = target != null && next >= target.firstSeqno() ? reader.frame() : null;
                if (target != null && record != null) {
                    List<KvCacheEvent> events = KvBatch.scan(record.payload()).decode();
                    byte[] notes = record.hasKeyNotes()
                            ? record.keyNotes()
                            : KeyNotes.take(events, stage(target.generation()));
                    store(target.generation(), events, notes);
                }
            }
        }
        return next - 1;
    }

    /** Opens the file, or makes it, which takes a while. */
    synchronized KeyTable openTable() {
        KeyTable open = table;
        if (open == null) {
            try {
                open = new KeyTable(file, capacity);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            table = open;
        }
        return open;
    }

    private KeyTable table() {
        KeyTable open = table;
        return open == null ? openTable() : open;
    }

    private final class Staged implements KeyMemory {
        private final long generation;
        private final Map<String, KeyState> changes = new HashMap<>();
        private boolean cleared;

        Staged(long generation) {
            this.generation = generation;
        }

        @Override
        public KeyState get(String key) {
            KeyState changed = changes.get(key);
            if (changed != null) {
                return changed;
            }
            return cleared ? KeyState.UNKNOWN : table().get(generation, key);
        }

        @Override
        public void put(String key, KeyState state) {
            changes.put(key, state);
        }

        @Override
        public void clear() {
            changes.clear();
            cleared = true;
        }
    }
}
