package dev.kvstream.index;

import static dev.kvstream.index.StateFixture.store;
import static dev.kvstream.index.StateFixture.tokens;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.match.Match;
import dev.kvstream.index.state.SnapshotConsumer;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.index.state.TokenHasher;
import dev.kvstream.index.state.WrongKeyBlocks;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.TokenRedactor;
import dev.kvstream.protocol.event.BlockStored;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** A state that is restored from what history gets of a stream which hashes its tokens. */
class HashedTokensTest {
    private static final HashKey KEY = HashKey.of("0123456789abcdef0123456789abcdef");
    private static final HashKey OTHER_KEY = HashKey.of("fedcba9876543210fedcba9876543210");
    private static final String[] PROMPT = {
        store("1,2", "AB", "'cache_salt':'pepper'"), store("3", "C", "'parent_block_hash':2")
    };

    private final List<StateFixture> opened = new ArrayList<>();

    @AfterEach
    void close() throws IOException {
        for (StateFixture fixture : opened) {
            fixture.close();
        }
    }

    /** History keeps these bytes, so a later release must make and read the very same. */
    @Test
    void shouldKeepTheStoredFormOfAHash() {
        byte[] hashes = new TokenHasher(KEY).hash(scan(store("1", "A", "'cache_salt':'pepper'")), 1000);

        assertThat(HexFormat.of().formatHex(hashes))
                .isEqualTo(
                        "00c43104c2c0c42b0321000400002415b9d82b56e42da5cd66fcccaf4852a85f7e5d6dfeca5132081507b55d219db1e9c28615c001c0");
    }

    @Test
    void shouldMatchFromBatchesAndFromACheckpointWithoutTokens() throws IOException {
        StateFixture live = open(KEY);
        applyWhole(live, PROMPT);
        StateFixture fromBatches = open(KEY);
        applyWithheld(fromBatches, KEY, 1000, PROMPT);

        for (StateFixture restored : List.of(fromBatches, restoreFromHistory(live, KEY))) {
            assertThat(restored.match("pepper", tokens("ABCD")))
                    .isEqualTo(live.match("pepper", tokens("ABCD")))
                    .extracting(Match::tokens)
                    .containsExactly(12);
            assertThat(restored.match("", tokens("ABC"))).isEmpty();
            assertThat(restored.match("pepper", tokens("AC")))
                    .extracting(Match::tokens)
                    .containsExactly(4);
            assertThat(restored.state.figuresOf("s").withheld()).isEqualTo(3);
            assertThat(restored.state.figuresOf("s").incomplete()).isFalse();
        }
        assertThat(live.state.figuresOf("s").withheld()).isZero();
    }

    @Test
    void shouldHashEqualTokensOfDifferentBlocksDifferently() {
        byte[] hashes = new TokenHasher(KEY)
                .hash(
                        scan("{'type':'BlockStored','block_hashes':[1,2,3,4],'token_ids':[9,9,9,9],'block_size':1}"),
                        1000);

        // Each content has 27 bytes and a header of 2, and ends with its hash. Two bytes end the list.
        assertThat(IntStream.range(0, 3)
                        .mapToObj(i -> HexFormat.of()
                                .formatHex(hashes, hashes.length - 2 - 29 * i - 16, hashes.length - 2 - 29 * i)))
                .doesNotHaveDuplicates();
    }

    @Test
    void shouldSayThatASnapshotLacksTokensAndSendARouterOnlyWholeStores() {
        StateFixture restored = open(KEY);
        applyWithheld(restored, KEY, 1000, PROMPT);
        applyWhole(restored, store("4", "D", "'parent_block_hash':3"));
        List<String> forConsumer = new ArrayList<>();
        List<String> forRouter = new ArrayList<>();

        assertThat(restored.state.writeSnapshot("s", false, 1, describeInto(forConsumer)))
                .isFalse();
        assertThat(restored.state.writeSnapshot("s", true, 1, describeInto(forRouter)))
                .isFalse();

        assertThat(forConsumer).containsExactly("[1, 2, 3] has 0 tokens, withheld", "[4] has 4 tokens, withheld");
        assertThat(forRouter).containsExactly("[4] has 4 tokens");
    }

    @Test
    void shouldTakeTheTokensBackWhenTheEngineStoresABlockAgain() {
        StateFixture restored = open(KEY);
        applyWithheld(restored, KEY, 1000, store("1,2", "AB"));

        applyWhole(restored, store("1", "A"), store("2", "X", "'parent_block_hash':1"));

        assertThat(restored.state.figuresOf("s").withheld())
                .as("the block whose hash came with other tokens")
                .isEqualTo(1);
        assertThat(restored.held("AB")).isEqualTo(8);
    }

    @Test
    void shouldNameAWrongKeyAndLoseNothingToIt() throws IOException {
        StateFixture live = open(KEY);
        applyWhole(live, store("1,2", "AB"));

        StateFixture wrong = restoreFromHistory(live, OTHER_KEY);
        assertThat(wrong.held("AB")).isZero();
        assertThat(wrong.state.figuresOf("s").incomplete()).isTrue();
        assertThat(wrong.state.wrongKeyBlocks()).isEqualTo(new WrongKeyBlocks(2, KEY.id()));

        StateFixture right = open(wrong.streamTable(), wrong.segment(true), KEY);
        assertThat(right.held("AB")).isEqualTo(8);
        assertThat(right.state.wrongKeyBlocks().count()).isZero();

        applyWhole(wrong, store("1,2", "AB"));
        assertThat(wrong.held("AB")).isEqualTo(8);
        assertThat(wrong.state.figuresOf("s").incomplete()).isFalse();
    }

    @Test
    void shouldHashTheBlocksThatAStreamHeldBeforeItsSettingChanged() throws IOException {
        StateFixture live = open(KEY);
        live.apply(store("1,2", "AB"));
        assertThat(restoreFromHistory(live, KEY).state.figuresOf("s").withheld())
                .isZero();

        assertThat(live.state.markHashed("s")).isTrue();
        assertThat(live.state.markHashed("s")).isFalse();

        StateFixture restarted = open(live.streamTable(), live.segment(true), KEY);
        assertThat(restarted.state.hasHashedStreams()).isTrue();
        assertThat(restarted.state.figuresOf("s").withheld())
                .as("the folder's checkpoint has the tokens")
                .isZero();
        assertThat(restoreFromHistory(restarted, KEY).state.figuresOf("s").withheld())
                .isEqualTo(2);
    }

    @Test
    void shouldLeaveOutTheStoresWhoseHashesAreOverTheBoundAndBeIncomplete() {
        StateFixture restored = open(KEY);

        applyWithheld(restored, KEY, 50, store("1", "A"), store("2", "B", "'parent_block_hash':1"));

        assertThat(restored.held("AB")).isEqualTo(4);
        assertThat(restored.state.figuresOf("s").blocks()).containsEntry("GPU", 1L);
        assertThat(restored.state.figuresOf("s").incomplete()).isTrue();
    }

    @Test
    void shouldRefuseAShortKeyAndIgnoreALineBreakAfterOne() {
        assertThatThrownBy(() -> HashKey.of("secret"))
                .hasMessageContaining(HashKey.SETTING)
                .hasMessageContaining("32")
                .message()
                .doesNotContain("secret");
        assertThat(HashKey.of("0123456789abcdef0123456789abcdef\n").id()).isEqualTo(KEY.id());
    }

    private static SnapshotConsumer describeInto(List<String> stores) {
        return (batch, count, withheld) -> KvBatch.scan(batch).decode().stream()
                .map(BlockStored.class::cast)
                .forEach(store -> stores.add(store.blockHashes() + " has "
                        + store.tokenIds().positions() + " tokens" + (withheld ? ", withheld" : "")));
    }

    private static KvBatch scan(String... events) {
        return KvBatch.scan(StateFixture.batch(null, events)).requireReadable();
    }

    private static void applyWhole(StateFixture fixture, String... events) {
        fixture.state.applyHashed("s", scan(events), StreamSemantics.DEFAULT, null);
    }

    private static void applyWithheld(StateFixture fixture, HashKey key, int maxBytes, String... events) {
        KvBatch batch = scan(events);
        fixture.state.applyHashed(
                "s",
                KvBatch.scan(TokenRedactor.redact(batch)),
                StreamSemantics.DEFAULT,
                new TokenHasher(key).hash(batch, maxBytes));
    }

    private StateFixture restoreFromHistory(StateFixture live, HashKey readersKey) throws IOException {
        ByteArrayOutputStream copy = new ByteArrayOutputStream();
        new TokenHasher(KEY).copySegment(new ByteArrayInputStream(live.segment(true)), copy);
        return open(live.streamTable(), copy.toByteArray(), readersKey);
    }

    private StateFixture open(HashKey key) {
        opened.add(new StateFixture(key));
        return opened.get(opened.size() - 1);
    }

    private StateFixture open(byte[] streamTable, byte[] segment, HashKey key) {
        opened.add(new StateFixture(streamTable, List.of(segment), key));
        return opened.get(opened.size() - 1);
    }
}
