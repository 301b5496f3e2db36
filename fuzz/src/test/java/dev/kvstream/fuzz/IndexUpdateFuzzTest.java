package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.update.UpdateCodec;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/** The updates that a gateway is sent are either refused, or encoded again to the same calls. */
class IndexUpdateFuzzTest {
    static Stream<byte[]> fuzz() throws IOException {
        List<byte[]> seeds = new ArrayList<>();
        for (byte[] batch : Seeds.batches().toList()) {
            try (CacheState state = CacheStates.of(List.of(batch))) {
                UpdateCodec codec = new UpdateCodec(Integer.MAX_VALUE, seeds::add);
                state.dump(codec);
                state.observe(codec, stream -> {});
                state.remove("s");
                seeds.add(codec.take());
            }
        }
        return seeds.stream();
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] update) {
        Parsing.attempt(update, () -> encodedAgain(update)).ifPresent(again -> {
            assertArrayEquals(again, encodedAgain(again));
        });
    }

    private static byte[] encodedAgain(byte[] update) {
        UpdateCodec codec = new UpdateCodec(Integer.MAX_VALUE, part -> {});
        UpdateCodec.decode(ByteBuffer.wrap(update), codec);
        return codec.take();
    }
}
