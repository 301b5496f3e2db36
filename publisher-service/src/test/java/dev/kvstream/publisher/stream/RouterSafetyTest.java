package dev.kvstream.publisher.stream;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.testkit.FreePorts;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What keeps routers from counting a store twice: the clear of a deleted stream, and the refusal of feedback. */
class RouterSafetyTest {
    @TempDir
    Path folder;

    @Test
    void shouldClearADeletedStreamInItsEnginesFormat() throws Exception {
        try (TestPartition partition = new TestPartition(folder)) {
            BlockRemoved event = new BlockRemoved(List.of(BlockHash.of(1)), "GPU", null);
            KvBatch batch = KvBatch.scan(BatchWriter.join(1.5, List.of(BatchWriter.pack(event::pack)), 3L));
            partition.put("engine", "");
            partition.run(table -> {
                partition.appender.begin("engine").addSourceBatch(batch, 0).commit();
                table.drop("engine", Tenancy.getDefaultInstance());
            });

            Frame clear = new RecordReader(partition.log.ring())
                    .read(partition.log.state().seqno() - 1);
            assertThat(KvBatch.scan(clear.payload()).decode()).containsExactly(new AllBlocksCleared());
            assertThat(KvBatch.scan(clear.payload()).rank()).isEqualTo(3);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"127.0.0.1", "localhost", "0.0.0.0"})
    void shouldRefuseTheMainLiveSocketAsASource(String host) throws Exception {
        try (TestPartition partition = new TestPartition(folder)) {
            int port = partition.outputs.mainEndpoint().port();
            assertThatThrownBy(() -> partition.put("loop", source("tcp://" + host + ":" + port)))
                    .hasMessageContaining("own live socket");
            assertThatThrownBy(() -> partition.put(
                            "loop", "source {ranks: 2 endpoint: 'tcp://%s:%d'}".formatted(host, port - 1)))
                    .hasMessageContaining("own live socket");
            assertThat(partition.names()).isEmpty();
        }
    }

    @Test
    void shouldAllowAnotherStreamsOutputUnlessItClosesALoop() throws Exception {
        String first = FreePorts.endpoint();
        String second = FreePorts.endpoint();
        try (TestPartition partition = new TestPartition(folder)) {
            assertThatThrownBy(() -> partition.put("a", source(first) + output(first)))
                    .hasMessageContaining("own live socket");
            partition.put("a", output(first));
            partition.put("b", source(first) + output(second));
            assertThatThrownBy(() -> partition.put("a", source(second) + output(first)))
                    .hasMessageContaining("own live socket");
        }
    }

    private static String source(String endpoint) {
        return "source {endpoint: '" + endpoint + "'} ";
    }

    private static String output(String endpoint) {
        return "outputs {endpoint: '" + endpoint + "'} ";
    }
}
