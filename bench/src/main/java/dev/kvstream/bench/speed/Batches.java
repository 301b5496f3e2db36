package dev.kvstream.bench.speed;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Tokens;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;

/**
 * The standard batches: each is 50 of vLLM's store events, of one block with 16 tokens. They repeat, so the first starts
 * with a clear in place of a store, as if the engine's cache had been reset.
 */
final class Batches {
    static final int COUNT = 256;
    static final int EVENTS = 50;
    static final int BLOCK_TOKENS = 16;
    static final int VOCABULARY = 50_000;

    private static final List<List<KvCacheEvent>> ALL =
            IntStream.range(0, COUNT).mapToObj(Batches::chain).toList();
    private static final List<byte[]> PAYLOADS = ALL.stream()
            .map(events -> BatchWriter.join(
                    1.8e9,
                    events.stream().map(event -> BatchWriter.pack(event::pack)).toList(),
                    0L))
            .toList();

    private Batches() {}

    static List<KvCacheEvent> events(long index) {
        return ALL.get((int) (index % COUNT));
    }

    static byte[] payload(long index) {
        return PAYLOADS.get((int) (index % COUNT));
    }

    private static List<KvCacheEvent> chain(int seed) {
        SplittableRandom random = new SplittableRandom(seed);
        List<KvCacheEvent> events = new ArrayList<>(seed == 0 ? List.of(new AllBlocksCleared()) : List.of());
        BlockHash parent = null;
        while (events.size() < EVENTS) {
            BlockHash hash = BlockHash.of(random.nextLong());
            events.add(BlockStored.of(
                    List.of(hash),
                    parent,
                    Tokens.of(random.longs(BLOCK_TOKENS, 0, VOCABULARY).toArray()),
                    BLOCK_TOKENS,
                    "GPU"));
            parent = hash;
        }
        return events;
    }
}
