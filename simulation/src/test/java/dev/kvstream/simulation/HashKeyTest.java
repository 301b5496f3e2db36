package dev.kvstream.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.Tokens;
import dev.kvstream.simulation.model.Prompt;
import dev.kvstream.simulation.partition.LocalPartition;
import dev.kvstream.simulation.partition.ManualClock;
import dev.kvstream.simulation.partition.PartitionSettings;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a partition does when it is started with another hash key than history's hashes were made with. */
class HashKeyTest {
    private static final HashKey RIGHT = PartitionSettings.HASH_KEY;
    private static final HashKey OTHER = HashKey.of("a key that history has never been hashed with");
    private static final Prompt PROMPT = new Prompt("", "", "", List.of(7L, 8L));

    private LocalPartition partition;

    @BeforeEach
    void storeAHashedBlock(@TempDir Path folder) throws Exception {
        partition = new LocalPartition(
                folder.resolve("partition"),
                () -> new EmbeddedStore(folder.resolve("history.mv")),
                new PartitionSettings(16 << 10, Duration.ofDays(1), Duration.ofHours(1), StateSize.UNBOUNDED, 0, 0),
                new ManualClock(Instant.parse("2030-01-01T00:00:00Z")));
        partition
                .publisher()
                .define(
                        "s",
                        StreamSettings.newBuilder()
                                .setTokens(TokenPolicy.HASHED)
                                .build());
        BlockStored store = BlockStored.of(List.of(BlockHash.of(1)), null, Tokens.adopt(new long[] {7, 8}), 2, "GPU");
        partition.publisher().publish("s", BatchWriter.batch(1, List.of(store)));
        settleAndCheckpoint();
        assertThat(partition.replay().stats().hasHashKeyError()).isFalse();
    }

    @AfterEach
    void close() throws IOException {
        partition.close();
    }

    @Test
    void shouldNameBothKeysAndHashTheStateAgainWhileTheFolderHasTheTokens() throws Exception {
        restartWith(OTHER);
        assertThat(partition.replay().stats().getHashKeyError())
                .contains(HashKey.format(RIGHT.id()), HashKey.format(OTHER.id()));

        partition.loseFolder(false);
        settleAndCheckpoint();

        assertThat(partition.gateway().match(PROMPT).getMatchesList()).hasSize(1);
        assertThat(partition.gateway().status("s").getWithheldBlocks()).isEqualTo(1);
        assertThat(partition.replay().stats().hasHashKeyError()).isFalse();
    }

    @Test
    void shouldMatchAgainAndReportNothingOnceTheRightKeyIsBack() throws Exception {
        partition.setHashKey(OTHER);
        partition.loseFolder(false);
        settleAndCheckpoint();
        assertThat(partition.gateway().match(PROMPT).getMatchesList()).isEmpty();
        assertThat(partition.gateway().match(PROMPT).getIncomplete()).isTrue();
        assertThat(partition.replay().stats().getWrongKeyBlocks()).isEqualTo(1);

        restartWith(RIGHT);

        assertThat(partition.gateway().match(PROMPT).getMatchesList()).hasSize(1);
        assertThat(partition.replay().stats().hasHashKeyError()).isFalse();
    }

    @Test
    void shouldSayThatTheKeyIsMissingAndStillKeepTokensOutOfHistory() throws Exception {
        restartWith(HashKey.random());
        assertThat(partition.replay().stats().getHashKeyError()).contains(HashKey.SETTING + " is not set");

        partition.loseFolder(false);
        settleAndCheckpoint();

        assertThat(partition.gateway().status("s").getWithheldBlocks()).isEqualTo(1);
    }

    @Test
    void shouldWriteANewBaseWhenAStreamThatHasClearedStartsToHash() throws Exception {
        partition.publisher().define("later", StreamSettings.getDefaultInstance());
        partition.publisher().publish("later", BatchWriter.batch(1, List.of(new AllBlocksCleared())));
        long generation = partition.history().info().getCacheGeneration();
        settleAndCheckpoint();
        assertThat(partition.history().info().getCacheGeneration()).isEqualTo(generation);

        partition
                .publisher()
                .define(
                        "later",
                        StreamSettings.newBuilder()
                                .setTokens(TokenPolicy.HASHED)
                                .build());
        settleAndCheckpoint();

        assertThat(partition.history().info().getCacheGeneration()).isGreaterThan(generation);
    }

    private void restartWith(HashKey key) throws IOException {
        partition.setHashKey(key);
        partition.restartReplay();
        settleAndCheckpoint();
    }

    private void settleAndCheckpoint() throws IOException {
        partition.settle();
        partition.pass(Duration.ofSeconds(2));
        partition.settle();
        partition.gatewayStep();
    }
}
