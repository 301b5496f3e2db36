package dev.kvstream.gateway.pubsub;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class EventCursorTest {
    @Test
    void shouldFitEveryPartitionInARequestLine() {
        Map<Integer, Long> seqnos = IntStream.range(0, Limits.MAX_PARTITIONS)
                .boxed()
                .collect(Collectors.toMap(partition -> partition, partition -> (1L << 40) + partition));

        String cursor = EventCursor.encode(seqnos);

        assertThat(EventCursor.decode(cursor)).isEqualTo(seqnos);
        assertThat(cursor).hasSizeLessThan(3000).matches("[\\w-]+");
    }

    /** Not base64url; a partition without its seqno; partition 256; a partition twice; a negative seqno. */
    @ParameterizedTest
    @ValueSource(strings = {"a b", "AA", "gAIB", "AAEAAg", "AP___________wE"})
    void shouldRefuseWhatItDidNotWrite(String text) {
        assertThatThrownBy(() -> EventCursor.decode(text))
                .isInstanceOf(MalformedException.class)
                .hasMessageStartingWith("cursor: ");
    }
}
