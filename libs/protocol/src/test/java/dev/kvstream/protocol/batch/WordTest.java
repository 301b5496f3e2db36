package dev.kvstream.protocol.batch;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class WordTest {
    @ParameterizedTest
    @ValueSource(strings = {"type", "GPU", "block_hashes", "parent_block_hash", "kv_cache_spec_sliding_window"})
    void shouldTellACommonWordFromOneThatDiffersInAnyByte(String text) {
        byte[] bytes = ("." + text).getBytes(UTF_8);
        Word common = Word.of(bytes, 1, text.length());

        assertThat(common.text).isEqualTo(text);
        assertThat(Word.of((text + "........").getBytes(UTF_8), 0, text.length()))
                .isSameAs(common);
        assertThat(Word.textOf(bytes, 1, text.length() - 1)).isEqualTo(text.substring(0, text.length() - 1));
        assertThat(Word.textOf((text + "\0").getBytes(UTF_8), 0, text.length() + 1))
                .isEqualTo(text + "\0");
        for (int at = 1; at < bytes.length; at++) {
            byte[] other = bytes.clone();
            other[at] = '#';
            assertThat(Word.textOf(other, 1, text.length())).isEqualTo(new String(other, 1, text.length(), UTF_8));
        }
    }
}
