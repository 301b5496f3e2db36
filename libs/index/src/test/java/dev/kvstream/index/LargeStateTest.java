package dev.kvstream.index;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.index.match.Match;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.index.state.StreamFigures;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Evictions and checkpoints of a state with many chained blocks. */
class LargeStateTest {
    private static final int STREAMS = 80;
    private static final int BLOCKS = 1001;
    private static final long[] PROMPT = LongStream.range(0, BLOCKS).toArray();

    @AutoClose
    private final StateFixture cache = new StateFixture();

    static Stream<StateSize> budgetsFor64000Blocks() {
        return Stream.of(
                new StateSize(Long.MAX_VALUE, Long.MAX_VALUE, 64_000),
                new StateSize(64_000 * 50, Long.MAX_VALUE, Long.MAX_VALUE),
                new StateSize(Long.MAX_VALUE, 64_000 * 32, Long.MAX_VALUE));
    }

    @ParameterizedTest
    @MethodSource("budgetsFor64000Blocks")
    void shouldEvictLeavesFirstAndShareTheLoss(StateSize budget) {
        apply("small", chain(10));
        fill(budget);

        List<Match> matches = cache.match("", PROMPT);

        assertThat(cache.state.size().exceeds(budget)).isFalse();
        assertThat(matches).hasSize(STREAMS + 1).allSatisfy(match -> {
            StreamFigures figures = cache.state.figuresOf(match.stream());
            boolean small = match.stream().equals("small");
            assertThat(figures.blocks()).as("every block that is kept matches").containsEntry("GPU", (long)
                    match.blocks());
            assertThat(figures.evicted()).isEqualTo(small ? 0 : BLOCKS - match.blocks());
            assertThat(figures.incomplete()).isEqualTo(!small && match.blocks() < BLOCKS);
            assertThat(match.blocks()).isGreaterThanOrEqualTo(small ? 10 : 770);
        });
    }

    @Test
    void shouldEvictMooncakesKeysLeavesFirst() {
        for (int i = 0; i < 100; i++) {
            StoreEventInfo info = new StoreEventInfo("", 0, "h" + i, i == 0 ? "" : "h" + (i - 1), Tokens.of(i));
            apply("s", new BlockStoreEvent("k" + i, List.of(Replica.memory("a")), info));
        }

        cache.state.enforce(new StateSize(Long.MAX_VALUE, Long.MAX_VALUE, 31));

        assertThat(cache.match("", PROMPT)).map(Match::blocks).containsExactly(15);
        assertThat(cache.state.replicasOf("s", "k14")).containsExactly(Replica.memory("a"));
        assertThat(cache.state.replicasOf("s", "k15")).isEmpty();
    }

    @Test
    void shouldWriteADeltaWhoseSizeFollowsWhatChanged() throws IOException {
        fill(StateSize.UNBOUNDED);
        byte[] base = cache.segment(true);
        for (int stream = 0; stream < STREAMS; stream++) {
            apply("s" + stream, new BlockRemoved(List.of(BlockHash.of(BLOCKS)), null, null));
        }
        apply("new", chain(20));

        byte[] delta = cache.segment(false);

        assertThat(delta.length).isLessThan(base.length / 500);
        try (StateFixture loaded = new StateFixture(cache.streamTable(), List.of(base, delta))) {
            assertThat(loaded.state.size()).isEqualTo(cache.state.size());
            assertThat(loaded.match("", PROMPT)).hasSize(STREAMS + 1).isEqualTo(cache.match("", PROMPT));
        }
    }

    private void fill(StateSize budget) {
        for (int stream = 0; stream < STREAMS; stream++) {
            apply("s" + stream, chain(BLOCKS));
            cache.state.enforce(budget);
        }
    }

    private void apply(String stream, KvCacheEvent event) {
        cache.state.apply(stream, KvBatch.scan(BatchWriter.batch(1, List.of(event))), StreamSemantics.DEFAULT);
    }

    private static BlockStored chain(int blocks) {
        return BlockStored.of(
                LongStream.rangeClosed(1, blocks).mapToObj(BlockHash::of).toList(),
                null,
                Tokens.of(Arrays.copyOf(PROMPT, blocks)),
                1,
                null);
    }
}
