package dev.kvstream.bench.sustained;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class LruTrafficTest {
    @Test
    void shouldMakeBatchesOfAboutEightAndAHalfKilobytes() {
        assertThat(LruTraffic.batchesOf(0))
                .hasSize(LruTraffic.BATCHES_PER_ENGINE)
                .allSatisfy(batch -> assertThat(batch.payload()).hasSizeBetween(8300, 8700));
    }
}
