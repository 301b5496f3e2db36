package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.CheckpointReader;
import dev.kvstream.index.state.CheckpointWriter;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.protocol.batch.KvBatch;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Makes, saves and checks cache states. */
final class CacheStates {
    static final long SEED = 1;
    static final HashKey KEY = HashKey.of("the key of every fuzzed cache state");

    /** What a checkpoint is told that it may take. */
    private static final long HEAP_BYTES = 2 << 20;

    private CacheStates() {}

    static CacheState empty() {
        return new CacheState(new MemoryChannel(), SEED, KEY);
    }

    static CacheState of(List<byte[]> batches) {
        CacheState state = empty();
        batches.forEach(batch -> state.apply("s", KvBatch.scan(batch), StreamSemantics.DEFAULT));
        return state;
    }

    static byte[] segment(CacheState state, boolean base) throws IOException {
        ByteArrayOutputStream segment = new ByteArrayOutputStream();
        CheckpointWriter writer = new CheckpointWriter(state);
        writer.writeSegment(segment, base);
        writer.markSaved();
        return segment.toByteArray();
    }

    /** The segments are given newest first. */
    static CacheState load(byte[] streamTable, List<byte[]> segments) throws IOException {
        CacheState state = empty();
        try {
            CheckpointReader reader = new CheckpointReader(state, streamTable, HEAP_BYTES);
            for (byte[] segment : segments) {
                reader.readSegment(new ByteArrayInputStream(segment));
            }
            reader.finish();
            return state;
        } catch (IOException | RuntimeException e) {
            state.close();
            throw e;
        }
    }

    /** Asserts that a checkpoint, of the state's present stream table and these segments, gives the same state again. */
    static void assertRestoredBy(List<byte[]> segments, CacheState state) throws IOException {
        try (CacheState loaded = load(new CheckpointWriter(state).streamTable(), segments)) {
            assertEquals(state.size(), loaded.size());
            assertEquals(
                    CheckedIndex.dumpOf(state).contents(),
                    CheckedIndex.dumpOf(loaded).contents());
            for (String stream : state.streamNames()) {
                assertEquals(state.figuresOf(stream), loaded.figuresOf(stream));
                assertEquals(snapshot(state, stream, false), snapshot(loaded, stream, false));
                assertEquals(snapshot(state, stream, true), snapshot(loaded, stream, true));
            }
        }
    }

    /** Removes every stream, and asserts that nothing is left. */
    static void assertRemovable(CacheState state) {
        state.streamNames().forEach(state::remove);
        assertEquals(new StateSize(0, 0, 0), state.size());
    }

    private static List<ByteBuffer> snapshot(CacheState state, String stream, boolean asEngine) {
        List<ByteBuffer> batches = new ArrayList<>();
        state.writeSnapshot(stream, asEngine, 1, (batch, events, withheld) -> {
            assertEquals(events, KvBatch.scan(batch).requireReadable().events().size());
            batches.add(ByteBuffer.wrap(batch));
        });
        return batches;
    }
}
