package dev.kvstream.simulation.check;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.simulation.model.Batch;
import dev.kvstream.simulation.model.Event;
import dev.kvstream.simulation.model.Prompt;
import dev.kvstream.simulation.model.RankModel;
import dev.kvstream.simulation.model.StreamModel;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** One stream's snapshot, folded by the reference model as a router would fold it. */
final class FoldedSnapshot {
    private final String subject;
    private final StreamModel folded = new StreamModel();

    /** Fails unless parents come first. A parent whose tokens the snapshot never gives has no place, and may come anywhere. */
    FoldedSnapshot(String subject, List<Batch> batches, String model) {
        this.subject = subject;
        folded.configure(new StreamModel.Settings(model, false, true));
        Set<List<Object>> seen = new HashSet<>();
        Set<List<Object>> described = new HashSet<>();
        Set<List<Object>> missingParents = new HashSet<>();
        for (Batch batch : batches) {
            folded.apply(batch);
            for (Event event : batch.events()) {
                boolean hasTokens = !event.list("token_ids").isEmpty();
                for (String field : List.of("parent_block_hash", "parent_hash")) {
                    List<Object> parent = Arrays.asList(batch.rank(), event.get(field));
                    if (hasTokens && !seen.contains(parent)) {
                        missingParents.add(parent);
                    }
                }
                for (Object hash : event.get("block_hash") == null
                        ? event.list("block_hashes")
                        : List.of(event.get("block_hash"))) {
                    seen.add(Arrays.asList(batch.rank(), hash));
                    if (hasTokens) {
                        described.add(Arrays.asList(batch.rank(), hash));
                    }
                }
            }
        }
        missingParents.retainAll(described);
        assertThat(missingParents)
                .as("the parents that follow a child in %s", subject)
                .isEmpty();
    }

    void assertSameAs(StreamModel expected, List<Prompt> prompts) {
        assertThat(storesOf(folded)).as(subject).isEqualTo(storesOf(expected));
        assertThat(folded.keys()).as(subject).isEqualTo(expected.keys());
        assertThat(folded.objects()).as(subject).isEqualTo(expected.objects());
        if (expected.ranks().values().stream().allMatch(RankModel::fitsInStoreEvents)) {
            for (Prompt prompt : prompts) {
                assertThat(folded.match(prompt))
                        .as("%s, for %s", subject, prompt)
                        .isEqualTo(expected.match(prompt));
            }
        }
    }

    /** For a snapshot that lacks tokens, by which the model names some of Mooncake's blocks. */
    void assertSameKeysAs(StreamModel expected) {
        assertThat(folded.keys()).as(subject).isEqualTo(expected.keys());
        if (expected.keys().isEmpty()) {
            assertThat(storesOf(folded)).as(subject).isEqualTo(storesOf(expected));
        }
    }

    void assertPartOf(StreamModel expected) {
        Map<List<Object>, Integer> bounds = storesOf(expected);
        storesOf(folded).forEach((store, count) -> {
            assertThat(count).as("%s in %s", store, subject).isLessThanOrEqualTo(bounds.getOrDefault(store, 0));
        });
        assertThat(expected.keys().entrySet().containsAll(folded.keys().entrySet()))
                .as("the keys of %s", subject)
                .isTrue();
    }

    /** How often each rank holds each block in each place. */
    private static Map<List<Object>, Integer> storesOf(StreamModel model) {
        Map<List<Object>, Integer> counts = new HashMap<>();
        model.ranks()
                .forEach((number, rank) -> rank.holdings()
                        .forEach(holding -> counts.merge(List.of(number, holding.place()), 1, Integer::sum)));
        return counts;
    }
}
