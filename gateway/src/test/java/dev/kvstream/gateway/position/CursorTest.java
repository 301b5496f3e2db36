package dev.kvstream.gateway.position;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.Position;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CursorTest {
    @Test
    void shouldEncodeAReleasedCursorAsItWas() {
        String released = "AQCXBi-aYWLfEQNhAqEL";

        Position position =
                requireNonNull(Cursor.decode("from", released).positions().get(0));

        assertThat(position.getSeqno()).isEqualTo(3);
        assertThat(Cursor.encode(0, position)).isEqualTo(released);
    }

    @ParameterizedTest
    @ValueSource(longs = {0, 127, 128, 1L << 40, -1})
    void shouldMoveOnePartitionAndKeepTheOthers(long seqno) {
        SortedMap<Integer, Position> positions = new TreeMap<>(Map.of(0, at(1, 300), 200, at(2, 5), 255, at(3, 0)));

        String moved = Cursor.encode(positions, 200, -7, seqno);

        positions.put(200, at(-7, seqno));
        assertThat(Cursor.decode("from", moved).positions()).isEqualTo(positions);
        assertThat(moved).isEqualTo(new Cursor(positions).encode());
    }

    private static Position at(long epoch, long seqno) {
        return Position.newBuilder().setEpoch(epoch).setSeqno(seqno).build();
    }
}
