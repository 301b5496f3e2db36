package dev.kvstream.simulator;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class FleetTest {
    private static final SpanLayout LAYOUT = new SpanLayout(8, 4);

    @Test
    void shouldPrefillOnlyWhatIsMissingInChunks() {
        Fleet fleet = new Fleet(1, 100, LAYOUT);
        fleet.serve(spans(0, 2));

        assertThat(fleet.serve(spans(0, 20)))
                .containsExactly(
                        new PrefillStep(0, List.of(), 1L, spans(2, 18)),
                        new PrefillStep(0, List.of(), 17L, spans(18, 20)));
        assertThat(fleet.serve(spans(0, 20))).isEmpty();
    }

    @Test
    void shouldEvictTheTailOfTheLeastRecentlyUsedPrompt() {
        Fleet fleet = new Fleet(1, 10, LAYOUT);
        fleet.serve(List.of(1L, 2L));
        fleet.serve(List.of(3L, 4L, 5L));
        fleet.serve(List.of(1L, 2L));

        assertThat(fleet.serve(List.of(6L, 7L)))
                .containsExactly(new PrefillStep(0, List.of(5L, 4L), null, List.of(6L, 7L)));
        assertThat(fleet.matches(List.of(3L, 4L, 5L))).isEqualTo(Map.of(0, 8));
        assertThat(fleet.matches(List.of(9L))).isEmpty();
    }

    @Test
    void shouldCacheTheStartOfAPromptThatDoesNotFit() {
        Fleet fleet = new Fleet(1, 5, LAYOUT);

        assertThat(fleet.serve(spans(0, 40))).containsExactly(new PrefillStep(0, List.of(), null, spans(0, 3)));
        assertThat(fleet.blocks()).isEqualTo(6);
        assertThat(fleet.isFull()).isTrue();
    }

    @Test
    void shouldKeepAConversationOnOneEngineAndSpreadConversations() {
        Fleet fleet = new Fleet(4, 1000, LAYOUT);
        int engine = fleet.serve(List.of(0L, 100L)).get(0).engine();
        LongStream.range(1, 40).forEach(conversation -> fleet.serve(List.of(0L, conversation)));

        assertThat(fleet.serve(List.of(0L, 100L, 101L)))
                .containsExactly(new PrefillStep(engine, List.of(), 100L, List.of(101L)));
        assertThat(fleet.matches(List.of(0L, 100L, 101L))).hasSize(4).containsEntry(engine, 24);
    }

    private static List<Long> spans(long from, long to) {
        return LongStream.range(from, to).boxed().toList();
    }
}
