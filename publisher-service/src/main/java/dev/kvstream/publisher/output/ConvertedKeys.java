package dev.kvstream.publisher.output;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.protocol.convert.KeyState;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.publisher.log.PartitionLog;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Keeps the {@link KeyTable} in step with the log, for the streams that have an output that converts. */
public final class ConvertedKeys {
    public static final int MAX_KEYS = KeyTable.MAX_KEYS;

    private final PartitionLog log;
    private final Path file;
    private final int capacity;
    private final Map<String, Long> generations = new HashMap<>();
    private final Set<Long> inUse = new HashSet<>();
    private @Nullable KeyTable table;

    public ConvertedKeys(PartitionLog log, Path file, int capacity) {
        this.log = log;
        this.file = file;
        this.capacity = capacity;
    }

    /** A scratch copy of the stream's keys, for a change that may yet be refused; null if it converts nothing. */
    public @Nullable KeyMemory stage(String stream) {
        long generation = generations.getOrDefault(stream, 0L);
        return generation == 0 ? null : new Staged(generation);
    }

    /** Takes in a batch that was just committed. */
    public void learn(Frame record, KvBatch batch) {
        if (generations.isEmpty()) {
            return;
        }
        if (record.clears()) {
            refresh(record.stream());
        }
        if (record.hasKeyNotes()) {
            store(record, batch.decode(), record.keyNotes());
        }
    }

    /**
     * Follows a change in the streams' settings. One that starts to convert learns its keys from the ring, as all do
     * at start-up, since the table is written after the commit.
     */
    public void follow(Collection<String> streams) {
        Set<String> starting = new HashSet<>();
        for (String stream : streams) {
            if (!generations.containsKey(stream)) {
                starting.add(stream);
            }
            refresh(stream);
        }
        starting.retainAll(generations.keySet());
        RecordReader reader = new RecordReader(log.ring());
        for (long seqno = log.ring().floorSeqno();
                !starting.isEmpty() && seqno <= log.state().seqno();
                seqno++) {
            Frame record = reader.moveTo(seqno) && reader.isBatch() && starting.contains(reader.stream())
                    ? reader.frame()
                    : null;
            if (record != null) {
                List<KvCacheEvent> events = KvBatch.scan(record.payload()).decode();
                byte[] notes = !record.hasKeyNotes()
                        ? KeyNotes.take(events, requireNonNull(stage(record.stream())))
                        : record.keyNotes();
                store(record, events, notes);
            }
        }
    }

    private void refresh(String name) {
        inUse.remove(generations.remove(name));
        StreamCheckpointOrBuilder stream = log.state().stream(name);
        if (stream != null && stream.getConvertingSince() != 0) {
            long generation = Math.max(stream.getConvertingSince(), stream.getClearedSeqno());
            generations.put(name, generation);
            inUse.add(generation);
        }
    }

    private void store(Frame record, List<KvCacheEvent> events, byte[] notes) {
        StreamCheckpointOrBuilder stream = log.state().stream(record.stream());
        Long generation = generations.get(record.stream());
        if (stream != null && generation != null && record.seqno() >= stream.getClearedSeqno()) {
            KeyNotes.outcome(events, notes)
                    .forEach((key, state) -> table().put(generation, key, state, inUse::contains));
        }
    }

    private KeyTable table() {
        if (table == null) {
            try {
                table = new KeyTable(file, capacity);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
        return table;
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
