package dev.kvstream.protocol.event;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TokensTest {
    @ParameterizedTest
    @ValueSource(longs = {0, 255, 256, 65_535, 65_536, 1L << 56, Long.MAX_VALUE, -1})
    void shouldExpandWhatItCompacted(long id) {
        assertThat(Tokens.expand(List.of(
                        Tokens.of(1, id, 2).compact(),
                        Tokens.NONE.compact(),
                        Tokens.of(3).compact())))
                .isEqualTo(Tokens.of(1, id, 2, 3));
        assertThat(Tokens.expand(List.of(Tokens.ofPairs(id, 4).compact()))).isEqualTo(Tokens.ofPairs(id, 4));
    }
}
