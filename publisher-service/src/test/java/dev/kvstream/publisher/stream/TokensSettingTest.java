package dev.kvstream.publisher.stream;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.testkit.FreePorts;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TokensSettingTest {
    private final String source = "source { endpoint: 'tcp://127.0.0.1:" + FreePorts.run(2) + "' ranks: 2 } ";

    @TempDir
    Path folder;

    @Test
    void shouldTakeAStreamsOwnSettingThenItsParentsAndThenTheDefault() throws Exception {
        try (TestPartition partition = new TestPartition(folder, new TokenPolicy(TokenPolicy.HASHED, true))) {
            partition.put("e", source);
            assertThat(hashing(partition, "e/dp0", "e/dp1", "undefined")).containsExactly(true, true, true);

            partition.put("e", source + "tokens: 'keep'");
            partition.put("e/dp1", "tokens: 'hashed'");
            assertThat(hashing(partition, "e/dp0", "e/dp1", "undefined")).containsExactly(false, true, true);
            assertThat(partition.get("e/dp0").getStatus().getTokens()).isEqualTo("keep");
        }
    }

    @Test
    void shouldGoOnHashingAfterAPutThatNamesNoSetting() throws Exception {
        try (TestPartition partition = new TestPartition(folder)) {
            partition.put("e", source + "tokens: 'hashed'");

            partition.put("e", source + "model: 'm'");
            partition.put("e/dp0", "model: 'own'");
            assertThat(hashing(partition, "e/dp0", "e/dp1")).containsExactly(true, true);

            partition.put("e", source + "tokens: 'keep'");
            assertThat(hashing(partition, "e/dp0", "e/dp1")).containsExactly(false, false);
        }
    }

    @Test
    void shouldRefuseAnUnknownValueAndNewHashingWithoutAKey() throws Exception {
        try (TestPartition partition = new TestPartition(folder)) {
            partition.put("old", "tokens: 'hashed'");
        }
        try (TestPartition partition = new TestPartition(folder, new TokenPolicy(TokenPolicy.KEEP, false))) {
            assertThatThrownBy(() -> partition.put("new", "tokens: 'hash'"))
                    .hasMessageContaining("is not keep or hashed");
            assertThatThrownBy(() -> partition.put("new", "tokens: 'hashed'"))
                    .hasMessageContaining("KVSTREAM_PARTITION_HASH_KEY");

            partition.put("old", "model: 'm'");
            assertThat(hashing(partition, "old")).containsExactly(true);
        }
    }

    @Test
    void shouldGoOnHashingAConfiguredStreamUntilItsConfigurationSaysKeep() throws Exception {
        try (TestPartition partition = new TestPartition(folder)) {
            partition.put("e", "tokens: 'hashed'");

            configure(partition, "model: 'm'");
            assertThat(hashing(partition, "e")).containsExactly(true);

            configure(partition, "tokens: 'keep'");
            assertThat(hashing(partition, "e")).containsExactly(false);
        }
    }

    @Test
    void shouldGoOnHashingARetiredStreamThatIsDiscoveredAgain() throws Exception {
        try (TestPartition partition = new TestPartition(folder)) {
            partition.put("e", "");
            partition.run(table -> table.ensureChild("e", "e/pod", null, null));
            partition.put("e/pod", "tokens: 'hashed'");

            partition.run(table -> table.retire("e/pod"));
            partition.run(table -> table.ensureChild("e", "e/pod", null, null));

            assertThat(hashing(partition, "e/pod", "e")).containsExactly(true, false);
        }
    }

    @Test
    void shouldTellTheLogThatAnIdleStreamIsHashedOnceThatIsTheDefault() throws Exception {
        try (TestPartition partition = new TestPartition(folder)) {
            hashing(partition, "idle");
        }
        try (TestPartition partition = new TestPartition(folder, new TokenPolicy(TokenPolicy.HASHED, true))) {
            assertThat(TokenPolicy.isHashed(partition.log.state().definitionOf("idle")))
                    .isTrue();
        }
    }

    private static void configure(TestPartition partition, String settings) {
        partition.run(table -> new ConfiguredStreams(partition.log, table)
                .define(List.of(), Map.of("e", TestPartition.settings(settings))));
    }

    /** Whether a batch that is appended to each stream now is marked as one whose tokens history must not get. */
    private static List<Boolean> hashing(TestPartition partition, String... streams) {
        List<Boolean> marks = new ArrayList<>();
        partition.run(table -> {
            for (String stream : streams) {
                partition
                        .appender
                        .begin(stream)
                        .addBatch(KvBatch.scan(BatchWriter.batch(1, List.of())))
                        .commit();
                marks.add(new RecordReader(partition.log.ring())
                        .read(partition.log.state().seqno())
                        .hashesTokens());
            }
        });
        return marks;
    }
}
