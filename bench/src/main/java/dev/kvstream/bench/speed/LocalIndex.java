package dev.kvstream.bench.speed;

import dev.kvstream.bench.measure.Table;
import dev.kvstream.bench.measure.Turns;
import dev.kvstream.bench.measure.Work;
import dev.kvstream.bench.rig.Rig;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.match.Match;
import dev.kvstream.index.match.PrefixIndex;
import dev.kvstream.index.match.Prompt;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.security.SecureRandom;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;

/** A partition's state and a gateway's table in this process, on one thread, given batches that are scanned already. */
final class LocalIndex {
    private static final int BLOCKS = Prompts.STREAMS * Prompts.BLOCKS_PER_STREAM;
    private static final int MATCHES = 20_000;

    private LocalIndex() {}

    static void measure(Table table) throws Exception {
        List<KvBatch> stores = batchesOf(store -> store);
        List<KvBatch> removals = batchesOf(store -> new BlockRemoved(store.blockHashes(), "GPU", null));
        FileChannel scratch = FileChannel.open(
                Files.createTempFile("kvstream-bench", ""),
                StandardOpenOption.READ,
                StandardOpenOption.WRITE,
                StandardOpenOption.DELETE_ON_CLOSE);
        try (CacheState state = new CacheState(scratch, new SecureRandom().nextLong(), HashKey.random())) {
            PrefixIndex index = new PrefixIndex(state.seed(), state.tokenSeed());
            state.observe(index, stream -> {});
            table.row(
                    "Index: a million stores, then their removals",
                    "operations/s",
                    Turns.alone(() -> Work.perSecond(2L * BLOCKS, () -> {
                        apply(state, stores);
                        Rig.require(index.size() == BLOCKS, "blocks are missing");
                        apply(state, removals);
                        Rig.require(index.size() == 0, "blocks are left");
                    })));
            apply(state, stores);
            measureMatches(table, index);
        }
    }

    private static void measureMatches(Table table, PrefixIndex index) throws Exception {
        Prompt prompt = new Prompt("", "", "", Prompts.asked());
        table.row(
                "Index: a match of 12,000 tokens on 64 streams",
                "µs",
                1e6
                        / Turns.alone(() -> Work.perSecond(MATCHES, () -> {
                            for (int i = 0; i < MATCHES; i++) {
                                List<Match> matches = index.match(prompt, stream -> "");
                                Rig.require(
                                        matches.size() == Prompts.STREAMS
                                                && matches.stream().anyMatch(match -> match.tokens() == Prompts.TOKENS),
                                        "a match is wrong");
                            }
                        })));
    }

    /** One batch for each stream, with an event made from each of its stores. */
    private static List<KvBatch> batchesOf(Function<BlockStored, KvCacheEvent> eventOf) {
        return IntStream.range(0, Prompts.STREAMS)
                .mapToObj(stream -> KvBatch.scan(BatchWriter.batch(
                        0, Prompts.of(stream).stream().map(eventOf).toList())))
                .toList();
    }

    private static void apply(CacheState state, List<KvBatch> batches) {
        for (int stream = 0; stream < batches.size(); stream++) {
            state.apply("e" + stream, batches.get(stream), StreamSemantics.DEFAULT);
        }
    }
}
