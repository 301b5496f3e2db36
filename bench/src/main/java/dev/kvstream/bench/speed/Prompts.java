package dev.kvstream.bench.speed;

import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.Tokens;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;

/** A million blocks on 64 streams, in prompts of 12,000 tokens. Every stream has some of the one that is asked for. */
final class Prompts {
    static final int STREAMS = 64;
    static final int TOKENS = 12_000;
    static final int BLOCKS_PER_STREAM = 1_000_000 / STREAMS;

    private static final int PROMPT_BLOCKS = TOKENS / Batches.BLOCK_TOKENS;

    private Prompts() {}

    /** The last stream holds all of it. */
    static long[] asked() {
        return new SplittableRandom(0).longs(TOKENS, 0, Batches.VOCABULARY).toArray();
    }

    static List<BlockStored> of(int stream) {
        SplittableRandom random = new SplittableRandom(stream + 1);
        int shared = PROMPT_BLOCKS * (stream + 1) / STREAMS;
        List<BlockStored> events = new ArrayList<>(
                List.of(chain(new SplittableRandom(-1), Arrays.copyOf(asked(), shared * Batches.BLOCK_TOKENS))));
        for (int left = BLOCKS_PER_STREAM - shared; left > 0; left -= PROMPT_BLOCKS) {
            events.add(chain(
                    random,
                    random.longs((long) Math.min(left, PROMPT_BLOCKS) * Batches.BLOCK_TOKENS, 0, Batches.VOCABULARY)
                            .toArray()));
        }
        return events;
    }

    private static BlockStored chain(SplittableRandom hashes, long[] tokens) {
        return BlockStored.of(
                hashes.longs(tokens.length / Batches.BLOCK_TOKENS)
                        .mapToObj(BlockHash::of)
                        .toList(),
                null,
                Tokens.of(tokens),
                Batches.BLOCK_TOKENS,
                "GPU");
    }
}
