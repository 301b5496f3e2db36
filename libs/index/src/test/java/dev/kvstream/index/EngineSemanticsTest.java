package dev.kvstream.index;

import static dev.kvstream.index.StateFixture.remove;
import static dev.kvstream.index.StateFixture.store;
import static dev.kvstream.index.StateFixture.tokens;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.index.match.Match;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.AdditionalKeys;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The rules of {@code docs/engine-semantics.md}, one example at a time. */
class EngineSemanticsTest {
    private static final String CPU = "'medium':'CPU'";
    private static final String FULL = "'group_idx':0,'kv_cache_spec_kind':'full_attention'";
    private static final String WINDOW =
            "'group_idx':1,'kv_cache_spec_kind':'sliding_window','kv_cache_spec_sliding_window':4";
    private static final String MAMBA = "'group_idx':1,'kv_cache_spec_kind':'mamba'";
    private static final String CLEAR = "{'type':'AllBlocksCleared'}";

    @AutoClose
    private final StateFixture cache = new StateFixture();

    @ParameterizedTest
    @ValueSource(ints = {77, 2})
    void shouldMatchTiersWhoseBlocksDifferInSize(int chunkHash) throws IOException {
        cache.apply(store("1,2,3", "ABC"), store("" + chunkHash, "AB", CPU, "'block_size':8"));

        assertMatchesAlsoFromSnapshot("ABC", new Match("s", null, 3, 12, Map.of("GPU", 12, "CPU", 8)));
    }

    @Test
    void shouldNeedEveryBlockOfAFullAttentionGroup() {
        cache.apply(store("1,2", "AB", FULL), store("1,2", "AB", WINDOW), remove("1,2", "'group_idx':0"));

        assertThat(cache.held("AB")).isZero();
    }

    @Test
    void shouldNeedOnlyTheLastWindowOfASlidingWindowGroup() throws IOException {
        cache.apply(store("1,2", "AB", FULL), store("1,2", "AB", WINDOW), remove("1", "'group_idx':1"));

        assertMatchesAlsoFromSnapshot("AB", new Match("s", null, 2, 8, Map.of("GPU", 8)));
        assertThat(cache.held("A")).isZero();
    }

    @Test
    void shouldNeedAMambaStateAtExactlyTheLength() {
        cache.apply(store("1,2", "AB", FULL), store("1,2", "AB", MAMBA), remove("2", "'group_idx':1"));

        assertThat(cache.held("AB")).isEqualTo(4);
    }

    @Test
    void shouldPlaceASparseStoreByTheGroupThatListsEveryBlock() {
        cache.apply(store("2", "ABC", MAMBA));
        assertThat(cache.state.figuresOf("s").incomplete())
                .as("while its place is assumed")
                .isTrue();

        cache.apply(store("1,2,3", "ABC", FULL));

        assertThat(cache.held("ABC")).isEqualTo(8);
        assertThat(cache.state.figuresOf("s").incomplete()).isFalse();
    }

    @Test
    void shouldKeepRanksApart() throws IOException {
        cache.applyAtRank(0L, store("1", "A"));
        cache.applyAtRank(2L, store("2", "B", "'parent_block_hash':1"));
        cache.applyAtRank(1L, CLEAR);
        assertMatchesAlsoFromSnapshot("AB", new Match("s", 0L, 1, 4, Map.of("GPU", 4)));

        cache.apply(CLEAR);
        assertThat(cache.state.size()).isEqualTo(new StateSize(0, 0, 0));
    }

    @Test
    void shouldStayStaleUntilEveryRankIsCleared() {
        cache.applyAtRank(0L, store("1", "A"));
        cache.applyAtRank(1L, store("1", "A"));
        cache.state.markStale("s");

        cache.applyAtRank(0L, CLEAR, store("1", "A"));
        assertThat(cache.state.figuresOf("s").stale()).isTrue();
        cache.applyAtRank(1L, CLEAR);
        assertThat(cache.state.figuresOf("s").stale()).isFalse();
    }

    @Test
    void shouldStayStaleUntilARankThatWasEmptyIsClearedToo() throws IOException {
        cache.applyAtRank(0L, store("1", "A"));
        cache.applyAtRank(1L, store("1", "A"), CLEAR);
        cache.state.markStale("s");

        try (StateFixture loaded = new StateFixture(cache.streamTable(), List.of(cache.segment(true)))) {
            loaded.applyAtRank(0L, CLEAR);
            assertThat(loaded.state.figuresOf("s").stale()).isTrue();
            loaded.applyAtRank(1L, CLEAR);
            assertThat(loaded.state.figuresOf("s").stale()).isFalse();
        }
    }

    @Test
    void shouldTakeParentZeroForTheRootUnlessABlockHasThatHash() {
        cache.apply(store("1,2", "AB", "'parent_block_hash':0"));
        cache.apply(store("0", "C"), store("5", "D", "'parent_block_hash':0"));

        assertThat(List.of(cache.held("AB"), cache.held("CD"), cache.held("D"))).containsExactly(8, 8, 0);
    }

    @Test
    void shouldIgnoreSurplusTokens() {
        cache.apply(store("1", "", "'token_ids':[1,2,3,4,5]"), store("2", "B", "'parent_block_hash':1"));

        assertThat(cache.held("AB")).isEqualTo(8);
    }

    @ParameterizedTest
    @ValueSource(strings = {"'extra_keys':[['pepper']]", "'cache_salt':'pepper'"})
    void shouldLetASaltedStoreCorrectAnUnsaltedOneAndItsDescendants(String salt) {
        cache.apply(store("1,2", "AB", CPU), store("1", "A", salt), store("1", "A", CPU));

        assertThat(cache.held("AB")).isZero();
        assertThat(cache.match("pepper", tokens("AB")))
                .containsExactly(new Match("s", null, 2, 8, Map.of("GPU", 4, "CPU", 8)));
    }

    @Test
    void shouldMatchNoBlockThatHasAnImage() {
        cache.apply(store("1,2,3", "ABC", "'extra_keys':[null,[['image',0]],null]"));

        assertThat(cache.held("ABC")).isEqualTo(4);
    }

    @ParameterizedTest
    @ValueSource(strings = {"'token_ids':[[1,2],[2,3],[3,4],[4,5]]", "'lookahead_token_ids':[[5]]"})
    void shouldMatchABlockThatLooksAheadOnlyIfThePromptGoesOnSo(String field) throws IOException {
        cache.apply(store("1", "A", field));

        assertThat(List.of(cache.held("AC"), cache.held("A"))).containsExactly(0, 0);
        assertMatchesAlsoFromSnapshot("AB", new Match("s", null, 1, 4, Map.of("GPU", 4)));
    }

    @Test
    void shouldNameEachTierAsItsEngineDoes() throws IOException {
        cache.apply(store("1", "A", "'medium':'FS'"), store("2", "B", "'medium':'OBJ','parent_block_hash':1"));

        assertMatchesAlsoFromSnapshot("AB", new Match("s", null, 2, 8, Map.of("FS", 4)));
    }

    @Test
    void shouldKeepLocalityAndOwnershipAndRemoveOnlyTheNamedCopy() {
        cache.apply(
                store("1", "A", "'locality':'REMOTE','ownership':'a'"),
                store("1", "A", "'locality':'REMOTE','ownership':'b'"),
                remove("1", "'ownership':'a'"),
                remove("1", "'ownership':'a'"));

        assertThat(KvBatch.scan(cache.snapshot("s").get(0)).events())
                .map(AdditionalKeys::of)
                .map(keys -> keys.text("locality") + " " + keys.text("ownership"))
                .containsExactly("REMOTE b");
    }

    @ParameterizedTest
    @CsvSource({"false, 4", "true, 0"})
    void shouldCountOrIgnoreRepeatedStores(boolean ignore, int held) {
        cache.semantics = new StreamSemantics(false, ignore);
        cache.apply(store("1", "A"), store("1", "A"), remove("1"));

        assertThat(cache.held("A")).isEqualTo(held);
    }

    @Test
    void shouldClearOnlyTheGpuIfTheStreamSaysSo() {
        cache.semantics = new StreamSemantics(true, false);
        cache.apply(store("1,2", "AB"), store("1", "", CPU), CLEAR);

        assertThat(cache.match("", tokens("AB"))).containsExactly(new Match("s", null, 1, 4, Map.of("CPU", 4)));
    }

    @Test
    void shouldHoldBlocksThatNameEachOtherAsParents() {
        cache.apply(
                store("1", "A", "'parent_block_hash':2"),
                store("2", "B", "'parent_block_hash':1"),
                store("3", "C", "'parent_block_hash':3"));
        assertThat(cache.state.figuresOf("s").blocks()).isEqualTo(Map.of("GPU", 3L));

        cache.apply(remove("1,2,3"));
        assertThat(cache.state.size()).isEqualTo(new StateSize(0, 0, 0));
    }

    @Test
    void shouldSayThatAStreamIsIncompletePastTheBoundOnRanks() {
        LongStream.range(0, 256).forEach(rank -> cache.applyAtRank(rank, store("1", "A")));
        assertThat(cache.state.figuresOf("s").incomplete()).isFalse();

        cache.applyAtRank(256L, store("1", "A"));

        assertThat(cache.state.figuresOf("s").incomplete()).isTrue();
        assertThat(cache.match("", tokens("A"))).hasSize(256);
    }

    @Test
    void shouldBeStaleAfterARemovalThatCannotBeRead() {
        cache.apply(store("1", "A"), "{'type':'Custom'}");
        assertThat(cache.state.figuresOf("s").stale()).isFalse();

        cache.state.apply("s", KvBatch.scan(StateFixture.batch(null, remove("1", "'medium':7"))), cache.semantics);

        assertThat(cache.state.figuresOf("s").stale()).isTrue();
    }

    @Test
    void shouldGiveAClearedRankABatchInASnapshotAsTheEngine() {
        cache.applyAtRank(0L, store("1", "A"));
        cache.applyAtRank(1L, store("1", "A"), CLEAR);
        List<String> batches = new ArrayList<>();

        cache.state.writeSnapshot(
                "s",
                true,
                1,
                (batch, events, withheld) -> batches.add(KvBatch.scan(batch).rank() + ":" + events));

        assertThat(batches)
                .containsExactly("0:1", "1:0")
                .hasSize(cache.state.knownRanks("s").size());
    }

    @Test
    void shouldBeStaleOnceBlocksFromVersion1TurnOutToBeOfSeveralRanks() {
        cache.applyAtRank(3L, store("1", "A"));
        cache.state.restoreVersion1("s", EventFormat.ENGINE_MAP, 3L, 0);
        cache.applyAtRank(3L, store("2", "B"));
        assertThat(cache.state.figuresOf("s").stale()).isFalse();

        cache.applyAtRank(0L, remove("1"));

        assertThat(cache.state.figuresOf("s").stale()).isTrue();
    }

    @Test
    void shouldBoundTheNamesThatAStreamKeeps() {
        for (int i = 0; i < 4000; i++) {
            cache.applyAtRank(i % 8L, store("1", "A", "'medium':'" + "x".repeat(250) + i + "'"));
        }

        assertThat(cache.state.figuresOf("s").incomplete()).isTrue();
        assertThat(cache.streamTable().length).isLessThan(600_000);
    }

    private void assertMatchesAlsoFromSnapshot(String prompt, Match expected) throws IOException {
        assertThat(cache.match("", tokens(prompt))).containsExactly(expected);
        try (StateFixture late = new StateFixture()) {
            cache.snapshot("s").forEach(batch -> late.state.apply("s", KvBatch.scan(batch), StreamSemantics.DEFAULT));
            assertThat(late.match("", tokens(prompt))).as("from a snapshot").containsExactly(expected);
        }
    }
}
