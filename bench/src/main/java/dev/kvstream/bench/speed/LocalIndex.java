package dev.kvstream.bench.speed;

import dev.kvstream.bench.rig.Rig;
import dev.kvstream.index.match.Match;
import dev.kvstream.index.match.PrefixIndex;
import dev.kvstream.index.match.Prompt;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Tokens;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.stream.IntStream;

/** The index in this process, on one thread, given events that are decoded already. */
final class LocalIndex {
    private static final int BLOCKS = Prompts.STREAMS * Prompts.BLOCKS_PER_STREAM;
    private static final int MATCHES = 20_000;

    private LocalIndex() {}

    static void measure() throws Exception {
        List<List<BlockStored>> stores =
                IntStream.range(0, Prompts.STREAMS).mapToObj(Prompts::of).toList();
        List<List<BlockRemoved>> removals = stores.stream()
                .map(events -> events.stream()
                        .map(event -> new BlockRemoved(event.blockHashes(), "GPU", null))
                        .toList())
                .toList();
        Figures.print(
                "Index: a million stores, then their removals",
                "operations/s",
                Figures.steady(() -> Figures.perSecond(2L * BLOCKS, () -> {
                    PrefixIndex index = new PrefixIndex(BLOCKS);
                    apply(index, stores);
                    apply(index, removals);
                    Rig.require(index.size() == 0, "blocks are left");
                })));

        long before = liveBytes();
        PrefixIndex index = new PrefixIndex(BLOCKS);
        apply(index, stores);
        Figures.print("Index: a block", "bytes", (double) (liveBytes() - before) / index.size());

        Prompt prompt = new Prompt("", "", "", Tokens.of(Prompts.asked()));
        Figures.print(
                "Index: a match of 12,000 tokens on 64 streams",
                "µs",
                1e6
                        / Figures.steady(() -> Figures.perSecond(MATCHES, () -> {
                            for (int i = 0; i < MATCHES; i++) {
                                List<Match> matches = index.match(prompt);
                                Rig.require(
                                        matches.size() == Prompts.STREAMS
                                                && matches.get(0).tokens() == Prompts.TOKENS,
                                        "a match is wrong");
                            }
                        })));

        // Using them here also keeps the events on the heap through both of its readings.
        apply(index, removals);
        apply(index, stores);
        Rig.require(index.size() == BLOCKS, "blocks are missing");
    }

    private static void apply(PrefixIndex index, List<? extends List<? extends KvCacheEvent>> streams) {
        for (int stream = 0; stream < streams.size(); stream++) {
            index.apply("e" + stream, streams.get(stream));
        }
    }

    private static long liveBytes() {
        ManagementFactory.getMemoryMXBean().gc();
        return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
    }
}
