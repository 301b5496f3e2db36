package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.CheckpointWriter;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.index.state.TokenHasher;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.TokenRedactor;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * A state gives gateways the same prefix keys whether it has a stream's tokens, or has folded history's batches or loaded
 * history's checkpoint, which have only keyed hashes. The input is a byte whose bits say which batches still have their
 * tokens, and then the batches end to end.
 */
class HashedFoldFuzzTest {
    static Stream<byte[]> fuzz() {
        return CacheFoldFuzzTest.fuzz();
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] input) throws IOException {
        List<KvBatch> batches = CacheFoldFuzzTest.batchesOf(input);
        if (batches.isEmpty()) {
            return;
        }
        TokenHasher hasher = new TokenHasher(CacheStates.KEY);
        try (CacheState kept = CacheStates.empty();
                CacheState hashed = CacheStates.empty()) {
            for (int i = 0; i < batches.size(); i++) {
                KvBatch batch = batches.get(i);
                kept.apply("s", batch, StreamSemantics.DEFAULT);
                byte[] redacted = (input[0] & (1 << (i % Byte.SIZE))) != 0 ? null : TokenRedactor.redact(batch);
                if (redacted == null) {
                    hashed.applyHashed("s", batch, StreamSemantics.DEFAULT, null);
                } else {
                    hashed.applyHashed(
                            "s", KvBatch.scan(redacted), StreamSemantics.DEFAULT, hasher.hash(batch, 1 << 20));
                }
            }
            assertSameAnswers(kept, hashed);

            ByteArrayOutputStream copy = new ByteArrayOutputStream();
            hasher.copySegment(new ByteArrayInputStream(CacheStates.segment(hashed, true)), copy);
            try (CacheState restored =
                    CacheStates.load(new CheckpointWriter(hashed).streamTable(), List.of(copy.toByteArray()))) {
                assertSameAnswers(kept, restored);
                restored.writeSnapshot(
                        "s",
                        false,
                        1,
                        (batch, events, withheld) -> assertNull(
                                TokenRedactor.redact(KvBatch.scan(batch)), "history's checkpoint has tokens"));
                CacheStates.assertRemovable(restored);
            }
        }
    }

    private static void assertSameAnswers(CacheState expected, CacheState actual) {
        assertEquals(
                CheckedIndex.dumpOf(expected).contents(),
                CheckedIndex.dumpOf(actual).contents());
        assertEquals(expected.figuresOf("s").blocks(), actual.figuresOf("s").blocks());
        assertEquals(expected.figuresOf("s").stale(), actual.figuresOf("s").stale());
        assertEquals(expected.figuresOf("s").incomplete(), actual.figuresOf("s").incomplete());
    }
}
