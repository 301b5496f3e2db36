package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.CheckpointWriter;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.index.state.TokenHasher;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.KvBatch;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * A cache checkpoint with right checksums is either refused, or gives a state that can be saved and loaded again. The input
 * is the length of the stream table in two bytes, the table, and a segment.
 */
class CacheCheckpointFuzzTest {
    static Stream<byte[]> fuzz() throws IOException {
        List<byte[]> seeds = new ArrayList<>();
        for (byte[] batch : Seeds.batches().toList()) {
            try (CacheState state = CacheStates.empty()) {
                state.applyHashed("s", KvBatch.scan(batch), StreamSemantics.DEFAULT, null);
                byte[] table = new CheckpointWriter(state).streamTable();
                byte[] length = ByteBuffer.allocate(Short.BYTES)
                        .putShort((short) table.length)
                        .array();
                byte[] segment = CacheStates.segment(state, true);
                ByteArrayOutputStream withheld = new ByteArrayOutputStream();
                new TokenHasher(CacheStates.KEY).copySegment(new ByteArrayInputStream(segment), withheld);
                seeds.add(Seeds.joined(List.of(length, table, segment)));
                seeds.add(Seeds.joined(List.of(length, table, withheld.toByteArray())));
            }
        }
        return seeds.stream();
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] input) throws IOException {
        if (input.length < Short.BYTES) {
            return;
        }
        int tableEnd =
                Math.min(input.length, Short.BYTES + ByteBuffer.wrap(input).getChar());
        byte[] table = Arrays.copyOfRange(input, Short.BYTES, tableEnd);
        byte[] segment = Arrays.copyOfRange(input, tableEnd, input.length);
        Optional<CacheState> loaded = Parsing.attempt(input, () -> load(table, segment));
        if (loaded.isEmpty()) {
            return;
        }
        try (CacheState state = loaded.get();
                CacheState again = load(new CheckpointWriter(state).streamTable(), CacheStates.segment(state, true))) {
            assertEquals(state.size(), again.size());
            assertEquals(
                    CheckedIndex.dumpOf(state).contents(),
                    CheckedIndex.dumpOf(again).contents());
        }
    }

    /** A checkpoint that is too large for the heap counts as refused too. */
    private static CacheState load(byte[] table, byte[] segment) throws IOException {
        try {
            return CacheStates.load(table, List.of(segment));
        } catch (IllegalStateException e) {
            throw String.valueOf(e.getMessage()).endsWith("more memory") ? new MalformedException(e.getMessage()) : e;
        }
    }
}
