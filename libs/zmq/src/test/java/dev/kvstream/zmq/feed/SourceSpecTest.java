package dev.kvstream.zmq.feed;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.protocol.MalformedException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SourceSpecTest {
    @Test
    void shouldReadSplitRanksAndSemanticsAndLeaveThemUnsetOtherwise() {
        assertThat(SourceSpec.parse("e=tcp://a:1,split_ranks,clear=gpu,repeated_stores=ignore"))
                .isEqualTo(new SourceSpec("e", "tcp://a:1", "", 0, null, "", false, false, true, "gpu", "ignore"));
        assertThat(SourceSpec.parse("e=tcp://a:1,ranks=2"))
                .isEqualTo(new SourceSpec("e", "tcp://a:1", "", 2, null, "", false, false));
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "clear=cpu | clear: \"cpu\" is not all or gpu",
                "clear= | clear: \"\" is not all or gpu",
                "repeated_stores=twice | repeated_stores: \"twice\" is not count or ignore",
                "split_ranks=true | is not an option",
                "split_ranks,ranks=2 | split_ranks: it is for ranks that share one socket",
                "split_ranks,replay=tcp://a:2 | split_ranks: a replay request names no rank"
            })
    void shouldNameAWrongOption(String options, String cause) {
        assertThatThrownBy(() -> SourceSpec.parse("e=tcp://a:1," + options))
                .isInstanceOf(MalformedException.class)
                .hasMessageContaining(cause);
    }
}
