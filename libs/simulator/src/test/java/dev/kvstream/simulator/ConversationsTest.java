package dev.kvstream.simulator;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ConversationsTest {
    @Test
    void shouldRepeatForTheSameSeed() {
        assertThat(take(7, 100)).isEqualTo(take(7, 100)).isNotEqualTo(take(8, 100));
    }

    @Test
    void shouldGiveEachSpanOneParent() {
        Map<Long, Long> parents = new HashMap<>();
        for (Request request : take(1, 1000)) {
            long parent = -1;
            for (long span : request.spans()) {
                parents.putIfAbsent(span, parent);
                assertThat(parents.get(span)).isEqualTo(parent);
                parent = span;
            }
        }
    }

    /** An hour of the public trace has 12,031 requests, with 24 spans on average and 182,790 different ones. */
    @Test
    void shouldHaveTheLengthsAndTheSharingOfTheTrace() {
        List<Long> spans = take(1, 12_031).stream()
                .flatMap(request -> request.spans().stream())
                .toList();

        assertThat(spans.size() / 12_031.0).isBetween(22.0, 26.0);
        assertThat(spans.stream().distinct().count()).isBetween(170_000L, 195_000L);
    }

    private static List<Request> take(long seed, int count) {
        return Stream.generate(new Conversations(seed)::next).limit(count).toList();
    }
}
