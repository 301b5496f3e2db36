package dev.kvstream.index;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.index.match.Match;
import dev.kvstream.index.match.PrefixIndex;
import dev.kvstream.index.match.Prompt;
import dev.kvstream.index.state.StreamState;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.Tokens;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.msgpack.value.Value;
import org.msgpack.value.ValueFactory;

class FoldRulesTest {
    private final PrefixIndex index = new PrefixIndex(1000);

    @Test
    void shouldKeepABlockUntilEveryStoreInEveryGroupIsRemoved() {
        index.apply("s", List.of(stored(1, null, 0L, null), stored(1, null, null, null), stored(1, null, 1L, null)));

        for (Long group : Arrays.asList(0L, 1L, null)) {
            assertThat(tokensHeld("", "", 1, 2)).isEqualTo(2);
            index.apply("s", List.of(new BlockRemoved(List.of(BlockHash.of(1)), null, group)));
        }
        assertThat(tokensHeld("", "", 1, 2)).isZero();
        assertThat(index.size()).isZero();
    }

    @Test
    void shouldReadVllmsSaltFromTheExtraKeysAndMatchNoBlockThatHasAnImage() {
        Value salted = ValueFactory.newArray(ValueFactory.newString("pepper"));
        Value image = ValueFactory.newArray(
                ValueFactory.newArray(ValueFactory.newString("image"), ValueFactory.newInteger(0)));
        List<BlockStored> events =
                List.of(stored(1, null, null, salted), stored(2, 1L, null, null), stored(3, 2L, null, image));
        StreamState state = new StreamState();
        events.forEach(state::apply);
        index.apply("s", state.freeze().events().stream().map(Supplier::get).toList());

        assertThat(tokensHeld("", "pepper", 1, 2, 1, 2, 1, 2)).isEqualTo(4);
        assertThat(tokensHeld("", "", 1, 2)).isZero();
        assertThat(tokensHeld("sql", "pepper", 1, 2)).isZero();
    }

    @Test
    void shouldNotCopyExtraKeysOfAnUnknownShapeToEveryBlock() {
        Packed large = Packed.copyOf(BatchWriter.pack(packer -> packer.packString("x".repeat(100_000))));
        StreamState state = new StreamState();

        state.apply(new BlockStored(
                LongStream.range(0, 1000).mapToObj(BlockHash::of).toList(),
                null,
                Tokens.of(new long[1000]),
                1,
                null,
                null,
                null,
                large,
                null,
                null,
                null,
                null));

        assertThat(state.bytes()).isBetween(1000L, 1_000_000L);
    }

    @Test
    void shouldMatchAStreamWhateverLengthsAnothersBlocksHave() {
        for (int length = 3; length < 400; length++) {
            index.apply(
                    "odd",
                    List.of(BlockStored.of(
                            List.of(BlockHash.of(length)), null, Tokens.of(new long[length]), length, null)));
        }

        index.apply("s", List.of(stored(1, null, null, null)));

        assertThat(tokensHeld("", "", 1, 2)).isEqualTo(2);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "d4ff00",
                "9191d4ff00",
                "9191c70cff000000007fffffffffffffff",
                "9191c70cff000000000070000000000000",
                "9191a1ff"
            })
    void shouldHoldABlockWhoseExtraKeysAreOddAndMatchNoPromptWithIt(String hex) {
        BlockStored odd = new BlockStored(
                List.of(BlockHash.of(1)),
                null,
                Tokens.of(1, 2),
                2,
                null,
                null,
                "sql",
                Packed.copyOf(HexFormat.of().parseHex(hex)),
                null,
                null,
                null,
                null);
        StreamState state = new StreamState();

        state.apply(odd);
        index.apply("s", List.of(odd, state.freeze().events().get(0).get()));

        assertThat(index.size()).isEqualTo(1);
        assertThat(tokensHeld("sql", "", 1, 2)).isZero();
    }

    @Test
    void shouldMatchAStreamOnlyForItsModel() {
        index.apply("s", List.of(stored(1, null, null, null)));
        index.setModel("s", "llama");

        assertThat(index.match(new Prompt("llama", "", "", Tokens.of(1, 2)))).hasSize(1);
        assertThat(index.match(new Prompt("qwen", "", "", Tokens.of(1, 2)))).isEmpty();
    }

    @Test
    void shouldEvictFromTheLargestStreamAndCountIt() {
        index.apply("s", List.of(stored(-1, null, null, null)));
        for (int i = 0; i < 5000; i++) {
            index.apply("flood", List.of(BlockStored.of(List.of(BlockHash.of(i)), null, Tokens.of(i), 1, null)));
        }

        assertThat(index.size()).isBetween(900L, 1000L);
        assertThat(index.evicted()).isEqualTo(5001 - index.size());
        assertThat(tokensHeld("", "", 1, 2)).isEqualTo(2);
    }

    @Test
    void shouldShrinkAStateOldestFirstAndSurviveACycleOfParents() {
        StreamState state = new StreamState();
        List.of(stored(9, null, null, null), stored(1, 2L, null, null), stored(2, 1L, null, null))
                .forEach(state::apply);

        assertThat(state.shrinkTo(state.bytes() - 1)).isEqualTo(1);
        assertThat(state.freeze().events())
                .flatMap(event -> ((BlockStored) event.get()).blockHashes())
                .containsExactlyInAnyOrder(BlockHash.of(1), BlockHash.of(2));
    }

    private int tokensHeld(String lora, String salt, long... tokens) {
        return index.match(new Prompt("", lora, salt, Tokens.of(tokens))).stream()
                .mapToInt(Match::tokens)
                .sum();
    }

    private static BlockStored stored(long hash, Long parent, Long group, Value extraKeys) {
        Packed keys =
                extraKeys == null ? null : Packed.copyOf(BatchWriter.pack(ValueFactory.newArray(extraKeys)::writeTo));
        return new BlockStored(
                List.of(BlockHash.of(hash)),
                parent == null ? null : BlockHash.of(parent),
                Tokens.of(1, 2),
                2,
                null,
                null,
                null,
                keys,
                group,
                null,
                null,
                null);
    }
}
