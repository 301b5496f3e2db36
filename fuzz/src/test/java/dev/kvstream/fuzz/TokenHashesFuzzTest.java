package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.index.state.TokenHasher;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.TokenRedactor;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * The keyed hashes that history keeps with a batch are either refused, or folded into a state that gateways can follow. The
 * input is a byte that chooses one of the seeds' batches, and then the hashes.
 */
class TokenHashesFuzzTest {
    private static final List<KvBatch> BATCHES = Seeds.batches()
            .map(KvBatch::scan)
            .filter(batch -> TokenRedactor.redact(batch) != null)
            .toList();

    static Stream<byte[]> fuzz() {
        TokenHasher hasher = new TokenHasher(CacheStates.KEY);
        return IntStream.range(0, BATCHES.size())
                .mapToObj(i -> Seeds.joined(List.of(new byte[] {(byte) i}, hasher.hash(BATCHES.get(i), 1 << 20))));
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] input) {
        if (input.length == 0) {
            return;
        }
        KvBatch redacted =
                KvBatch.scan(TokenRedactor.redact(BATCHES.get(Byte.toUnsignedInt(input[0]) % BATCHES.size())));
        Parsing.attempt(input, () -> {
            try (CacheState state = CacheStates.empty()) {
                CheckedIndex announced = new CheckedIndex();
                state.observe(announced, stream -> {});
                state.applyHashed("s", redacted, StreamSemantics.DEFAULT, Arrays.copyOfRange(input, 1, input.length));
                assertEquals(CheckedIndex.dumpOf(state).contents(), announced.contents());
                return state.size();
            }
        });
    }
}
