package dev.kvstream.cli.up;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ReadinessTest {
    private static final String SERVING = "{'partitions':[{'partition':0,'publisher':{'standby_ready':%s},"
            + "'replay':{'history_available':true,'endpoint':'tcp://127.0.0.1:1'}}]}";

    private final List<String> reports = new ArrayList<>();
    private String stats;
    private long nowNanos;
    private final Readiness readiness = new Readiness(
            path -> new ObjectMapper().readTree(stats.replace('\'', '"')), true, () -> nowNanos, reports::add);

    @Test
    void shouldWaitForAsLongAsItTakesAndSayWhatFor() throws Exception {
        stats = "{'errors':{'streams':'down','history-service':'Connection refused'}}";
        assertThat(checkAfter(Duration.ofHours(1))).isFalse();
        assertThat(checkAfter(Duration.ofSeconds(1))).isFalse();
        stats = SERVING.formatted(false);
        assertThat(checkAfter(Duration.ofHours(1))).isFalse();
        stats = SERVING.formatted(true);
        assertThat(checkAfter(Duration.ofHours(1))).isTrue();

        assertThat(reports)
                .containsExactly(
                        "Still waiting for history-service: Connection refused",
                        "Still waiting for the standby of partition 0 to catch up");
    }

    @Test
    void shouldGiveUpOnlyWhenWaitingCannotHelp() {
        stats = "{'partitions':[{'replay':{'archive_error':'history is ahead of the ring'}}]}";
        assertThatThrownBy(readiness::check).hasMessageContaining("ahead of the ring");
    }

    private boolean checkAfter(Duration time) throws Exception {
        nowNanos += time.toNanos();
        return readiness.check();
    }
}
