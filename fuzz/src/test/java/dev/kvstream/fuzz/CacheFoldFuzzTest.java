package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.index.match.Match;
import dev.kvstream.index.match.PrefixIndex;
import dev.kvstream.index.match.Prompt;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Any series of batches folds into a cache state whose updates, snapshots and checkpoints agree with one another. The
 * input is a byte of options, and then the batches end to end, or a {@link BatchGenerator}'s choices.
 */
class CacheFoldFuzzTest {
    private static final int CLEARS_ONLY_GPU = 1;
    private static final int IGNORES_REPEATS = 2;
    private static final int EVICTS = 4;
    private static final StateSize SMALL_BUDGET = new StateSize(Long.MAX_VALUE, Long.MAX_VALUE, 4);

    static Stream<byte[]> fuzz() {
        return Stream.concat(BatchGenerator.seeds(), Seeds.batchSeries().map(Seeds::joined))
                .map(batches -> Seeds.joined(List.of(new byte[1], batches)));
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] input) throws IOException {
        List<KvBatch> batches = batchesOf(input);
        if (batches.isEmpty()) {
            return;
        }
        StreamSemantics semantics =
                new StreamSemantics((input[0] & CLEARS_ONLY_GPU) != 0, (input[0] & IGNORES_REPEATS) != 0);
        try (CacheState state = CacheStates.empty()) {
            CheckedIndex announced = new CheckedIndex();
            state.observe(announced, stream -> {});
            List<byte[]> segments = new ArrayList<>();
            for (KvBatch batch : batches) {
                state.apply("s", batch, semantics);
                state.enforce((input[0] & EVICTS) != 0 ? SMALL_BUDGET : StateSize.UNBOUNDED);
                segments.add(0, CacheStates.segment(state, segments.isEmpty()));
            }
            assertEquals(CheckedIndex.dumpOf(state).contents(), announced.contents());
            assertMatchesAreWithinPrompts(state, batches);
            CacheStates.assertRestoredBy(segments, state);
            CacheStates.assertRemovable(state);
        }
    }

    /** The batches that follow the input's first byte. */
    static List<KvBatch> batchesOf(byte[] input) {
        byte[] payloads = BatchGenerator.batchesOf(Arrays.copyOfRange(input, Math.min(1, input.length), input.length));
        return ReferenceMessagePack.values(payloads, 0).stream()
                .flatMap(payload -> Parsing.attempt(payload, () -> KvBatch.scan(payload)).stream())
                .toList();
    }

    private static void assertMatchesAreWithinPrompts(CacheState state, List<KvBatch> batches) {
        PrefixIndex index = new PrefixIndex(CacheStates.SEED, state.tokenSeed());
        state.dump(index);
        for (KvBatch batch : batches) {
            for (KvCacheEvent event : batch.decodeUnderstood()) {
                if (event instanceof BlockStored store) {
                    long[] tokens = store.tokenIds().ids().toArray();
                    for (Match match : index.match(new Prompt("", "", "", tokens), stream -> "")) {
                        assertTrue(match.tokens() > 0 && match.tokens() <= tokens.length, match::toString);
                    }
                }
            }
        }
    }
}
