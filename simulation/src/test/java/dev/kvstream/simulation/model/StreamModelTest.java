package dev.kvstream.simulation.model;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/** Pins the reference model to cases whose answers are known from the engines. Block N has the tokens 4N-3 to 4N. */
class StreamModelTest {
    private static final Map<String, Object> SLIDING =
            Map.of("group_idx", 1L, "kv_cache_spec_kind", "sliding_window", "kv_cache_spec_sliding_window", 4L);
    private static final Map<String, Object> MAMBA = Map.of("group_idx", 1L, "kv_cache_spec_kind", "mamba");

    private final StreamModel model = new StreamModel();

    @Test
    void shouldMatchAcrossBlockSizes() {
        store(1, 3, Map.of());
        store(1, 2, Map.of("block_hashes", List.of(77L), "block_size", 8L, "medium", "CPU"));

        assertThat(match("", 12)).containsExactly(new Match(0L, 3, 12, Map.of("GPU", 12, "CPU", 8)));
    }

    @Test
    void shouldNeedEveryFullBlockButOnlyTheLastWindow() {
        store(1, 2, Map.of());
        store(1, 2, SLIDING);

        remove(1, 1);
        assertThat(match("", 8)).extracting(Match::tokens).containsExactly(8);
        remove(1, 0);
        assertThat(match("", 8)).isEmpty();
    }

    @Test
    void shouldNeedTheMambaStateAtTheVeryLength() {
        store(1, 2, Map.of());
        store(1, 2, MAMBA);
        remove(2, 1);

        assertThat(match("", 8)).extracting(Match::tokens).containsExactly(4);
    }

    @Test
    void shouldKeepRanksApart() {
        store(1, 1, Map.of());
        Event clear = new Event(Map.of("type", "AllBlocksCleared"));

        model.apply(1L, clear);
        assertThat(match("", 8)).extracting(Match::tokens).containsExactly(4);
        model.apply(null, clear);
        assertThat(match("", 8)).isEmpty();
    }

    @Test
    void shouldPreferTheDescriptionWithASalt() {
        store(1, 1, Map.of("medium", "CPU"));
        store(1, 1, Map.of("extra_keys", List.of(List.of("pepper"))));

        assertThat(match("", 4)).isEmpty();
        assertThat(match("pepper", 4)).containsExactly(new Match(0L, 1, 4, Map.of("GPU", 4, "CPU", 4)));
    }

    @Test
    void shouldMatchALookaheadOnlyIfThePromptGoesOnWithIt() {
        store(1, 1, Map.of("lookahead_token_ids", List.of(List.of(5L))));

        assertThat(match("", 4)).isEmpty();
        assertThat(match("", 5)).extracting(Match::tokens).containsExactly(4);
    }

    @Test
    void shouldJoinTiersAndKeepAChildThatCameFirst() {
        store(2, 2, Map.of("medium", "OBJ"));
        assertThat(match("", 8)).isEmpty();

        store(1, 1, Map.of("medium", "FS"));
        assertThat(match("", 8)).containsExactly(new Match(0L, 2, 8, Map.of("FS", 4)));
    }

    private void store(long first, long last, Map<String, Object> overrides) {
        Map<String, Object> fields = new HashMap<>(Map.of("type", "BlockStored", "block_size", 4L));
        fields.put("block_hashes", range(first, last));
        fields.put("parent_block_hash", first - 1);
        fields.put("token_ids", range(4 * first - 3, 4 * last));
        fields.putAll(overrides);
        model.apply(0L, new Event(fields));
    }

    private void remove(long hash, long group) {
        model.apply(0L, new Event(Map.of("type", "BlockRemoved", "block_hashes", List.of(hash), "group_idx", group)));
    }

    private List<Match> match(String salt, int tokens) {
        return model.match(new Prompt("", "", salt, range(1, tokens)));
    }

    private static List<Long> range(long first, long last) {
        return LongStream.rangeClosed(first, last).boxed().toList();
    }
}
