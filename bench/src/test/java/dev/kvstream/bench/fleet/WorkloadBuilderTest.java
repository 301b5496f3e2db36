package dev.kvstream.bench.fleet;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.simulator.Conversations;
import dev.kvstream.simulator.SpanLayout;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class WorkloadBuilderTest {
    @Test
    void shouldFillEveryCacheAndEndWithAMarkerOnEachEngine(@TempDir Path folder) throws IOException {
        WorkloadBuilder builder = new WorkloadBuilder(3, 2000, new SpanLayout(SpanLayout.TRACE_SPAN_TOKENS, 16));
        builder.fill(new Conversations(1));

        Workload workload = builder.build(folder.resolve("batches"), 1);

        BatchFile batches = workload.batches();
        assertThat(workload.blocks()).isEqualTo(3 * 2016);
        assertThat(batches.path()).hasSize(batches.offset(batches.count()));
        assertThat(batches.engine(batches.count() - 1)).isEqualTo(2);
        Probe marker = workload.slices().get(0).markers().get(2);
        assertThat(marker.isAnsweredBy(new Indexer.Answer(Map.of(2, 512), false)))
                .isTrue();
        assertThat(marker.isAnsweredBy(new Indexer.Answer(Map.of(1, 512, 2, 512), false)))
                .isFalse();
        assertThat(workload.longPrompts()).isNotEmpty().allMatch(prompt -> prompt.longestMatch() == 12_000);
    }
}
