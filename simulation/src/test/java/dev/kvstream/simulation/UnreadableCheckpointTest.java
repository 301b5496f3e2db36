package dev.kvstream.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.CacheManifest;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.Tokens;
import dev.kvstream.simulation.partition.LocalPartition;
import dev.kvstream.simulation.partition.ManualClock;
import dev.kvstream.simulation.partition.PartitionSettings;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A cache checkpoint whose checksums are right, but whose contents cannot be read, is treated as damaged. */
class UnreadableCheckpointTest {
    private static final PartitionSettings SETTINGS =
            new PartitionSettings(64 << 10, Duration.ofDays(7), Duration.ofMinutes(1), StateSize.UNBOUNDED, 0, 0);

    @Test
    void shouldRestoreTheStateWithoutTheFoldersCheckpoint(@TempDir Path folder) throws Exception {
        BlockStored store = BlockStored.of(List.of(BlockHash.of(1)), null, Tokens.of(1, 2), 2, "GPU");
        Path files = folder.resolve("partition");
        ManualClock clock = new ManualClock(Instant.parse("2026-01-01T00:00:00Z"));
        try (LocalPartition partition =
                new LocalPartition(files, () -> new EmbeddedStore(folder.resolve("history")), SETTINGS, clock)) {
            partition.publisher().define("engine", StreamSettings.getDefaultInstance());
            partition.publisher().publish("engine", BatchWriter.batch(1, List.of(store)));
            partition.settle();
            partition.pass(Duration.ofMinutes(2));
            partition.settle();

            cutStreamTableShort(new PartitionFiles(files).cacheDirectory().resolve("manifest"));
            partition.restartReplay();
            partition.settle();

            assertThat(partition.snapshot())
                    .filteredOn(SnapshotPart::hasBatch)
                    .flatExtracting(
                            part -> KvBatch.scan(part.getBatch().getPayload().toByteArray())
                                    .decode())
                    .containsExactly(store);
        }
    }

    private static void cutStreamTableShort(Path file) throws IOException {
        CacheManifest manifest = CacheManifest.parseFrom(
                ByteBuffer.wrap(Files.readAllBytes(file)).position(Integer.BYTES));
        ByteString table = manifest.getStreamTable().substring(0, 3);
        byte[] body = manifest.toBuilder().setStreamTable(table).build().toByteArray();
        CRC32C crc = new CRC32C();
        crc.update(body);
        ByteBuffer bytes = ByteBuffer.allocate(Integer.BYTES + body.length).order(ByteOrder.LITTLE_ENDIAN);
        Files.write(file, bytes.putInt((int) crc.getValue()).put(body).array());
    }
}
