package dev.kvstream.bench.sustained;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.Tokens;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;

/**
 * One cycle of the batches of 64 engines with full LRU caches. A batch evicts the engine's oldest prompt, tail first, and
 * stores a new one, with an event for each block. A prompt is evicted before the next cycle stores it again, so the
 * cycle can be repeated for ever. From the end of the first cycle on, the engines hold a million blocks.
 */
public final class LruTraffic {
    static final int ENGINES = 64;
    static final int BATCHES_PER_ENGINE = 512;
    static final int BATCHES = ENGINES * BATCHES_PER_ENGINE;

    /** This many stores and as many removals make a batch of about 8.5 kB. */
    private static final int PROMPT_BLOCKS = 38;

    private static final int CACHED_PROMPTS = 412;
    static final int BLOCKS_PER_ENGINE = CACHED_PROMPTS * PROMPT_BLOCKS;

    private static final int BLOCK_TOKENS = 16;
    private static final int VOCABULARY = 50_000;
    private static final String MEDIUM = "GPU";
    private static final double TIMESTAMP = 1.8e9;

    /** A payload, and the stream that it is published to. Batches are never compared, and the peers take arrays. */
    @SuppressWarnings("ArrayRecordComponent")
    record Batch(String stream, byte[] payload) {}

    private final List<List<Batch>> byEngine = IntStream.range(0, ENGINES)
            .parallel()
            .mapToObj(LruTraffic::batchesOf)
            .toList();

    /** Returns the cycle in the order of sending: the engines take turns, each with that many consecutive batches. */
    List<Batch> inRunsOf(int length) {
        List<Batch> cycle = new ArrayList<>(BATCHES);
        for (int first = 0; first < BATCHES_PER_ENGINE; first += length) {
            for (List<Batch> engine : byEngine) {
                cycle.addAll(engine.subList(first, first + length));
            }
        }
        return cycle;
    }

    long bytes() {
        return byEngine.stream()
                .flatMap(List::stream)
                .mapToLong(batch -> batch.payload().length)
                .sum();
    }

    static List<Batch> batchesOf(int engine) {
        String stream = "engine-" + engine;
        return IntStream.range(0, BATCHES_PER_ENGINE)
                .mapToObj(prompt -> new Batch(stream, payload(engine, prompt)))
                .toList();
    }

    private static byte[] payload(int engine, int prompt) {
        long[] evicted = hashes(engine, Math.floorMod(prompt - CACHED_PROMPTS, BATCHES_PER_ENGINE));
        long[] stored = hashes(engine, prompt);
        SplittableRandom random = new SplittableRandom(stored[0]);
        return BatchWriter.pack(16 << 10, packer -> {
            packer.packArrayHeader(3).packDouble(TIMESTAMP).packArrayHeader(2 * PROMPT_BLOCKS);
            for (int block = PROMPT_BLOCKS - 1; block >= 0; block--) {
                new BlockRemoved(List.of(BlockHash.of(evicted[block])), MEDIUM, null).pack(packer);
            }
            for (int block = 0; block < PROMPT_BLOCKS; block++) {
                BlockHash parent = block == 0 ? null : BlockHash.of(stored[block - 1]);
                Tokens tokens =
                        Tokens.of(random.longs(BLOCK_TOKENS, 0, VOCABULARY).toArray());
                BlockStored.of(List.of(BlockHash.of(stored[block])), parent, tokens, BLOCK_TOKENS, MEDIUM)
                        .pack(packer);
            }
            packer.packInt(0);
        });
    }

    private static long[] hashes(int engine, int prompt) {
        return new SplittableRandom((long) engine * BATCHES_PER_ENGINE + prompt)
                .longs(PROMPT_BLOCKS)
                .toArray();
    }
}
