package dev.kvstream.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.access.Right;
import dev.kvstream.gateway.follow.BatchItem;
import dev.kvstream.gateway.follow.GatewayReads;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.history.store.mongo.MongoStore;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.simulation.partition.LocalPartition;
import dev.kvstream.simulation.partition.ManualClock;
import dev.kvstream.simulation.partition.PartitionSettings;
import dev.kvstream.testkit.Mongod;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The released version's records have no scope. Each tenant still reads its own, from the ring and from history. */
class ReleasedScopesTest {
    private static final Path ARCHIVES = Path.of("../system-tests/src/test/resources/upgrade");
    private static final PartitionSettings SETTINGS =
            new PartitionSettings(8 << 10, Duration.ofDays(7), Duration.ofMinutes(1), StateSize.UNBOUNDED, 0, 0);

    @TempDir
    Path folder;

    private ReleasedData released;

    @Test
    void shouldKeepTenantsApartWithTheEmbeddedStore() throws Exception {
        unpack("embedded.zip");
        upgrade(() -> new EmbeddedStore(released.embeddedStore()));
    }

    @Test
    void shouldKeepTenantsApartWithMongoDb() throws Exception {
        unpack("mongodb.zip");
        try (Mongod mongod = new Mongod(folder.resolve("mongod"));
                MongoClient client = MongoClients.create(mongod.uri())) {
            released.copyCollectionsTo(client.getDatabase("kvstream"));
            upgrade(() -> new MongoStore(client, "kvstream"));
        }
    }

    private void unpack(String archive) throws IOException {
        released = ReleasedData.unpack(Files.newInputStream(ARCHIVES.resolve(archive)), folder);
    }

    private void upgrade(Callable<HistoryStore> store) throws Exception {
        ManualClock clock = new ManualClock(
                Instant.ofEpochMilli(released.answers().at("/keyed/0/time_ms").asLong()));
        try (LocalPartition partition = new LocalPartition(released.partitionFolder(), store, SETTINGS, clock)) {
            List<Frame> all = batches(partition);
            assertThat(all).noneMatch(Frame::hasScope);
            assertTenantsRead(partition, all);

            partition.settle();
            partition.history().sweep();
            assertThat(partition.history().info().getScopesTraced()).isTrue();
            assertTenantsRead(partition, all);

            partition.publisher().define("tenant", StreamSettings.getDefaultInstance());
            partition.settle();
            assertTenantsRead(partition, all);
        }
    }

    private static void assertTenantsRead(LocalPartition partition, List<Frame> all) {
        assertThat(batches(partition, "search"))
                .isNotEmpty()
                .isEqualTo(all.stream()
                        .filter(batch -> batch.stream().equals("tenant"))
                        .toList());
        assertThat(batches(partition, "_default"))
                .isNotEmpty()
                .isEqualTo(all.stream()
                        .filter(batch -> !batch.stream().equals("tenant"))
                        .toList());
        assertThat(batches(partition, "spare")).isEmpty();
    }

    private static List<Frame> batches(LocalPartition partition, String... scopes) {
        Caller caller = new Caller("user", Set.of(Right.READ), List.of(scopes), Long.MAX_VALUE);
        return GatewayReads.follow(caller, ReadRequest.newBuilder(), partition.replay()::read).stream()
                .filter(BatchItem.class::isInstance)
                .map(item -> ((BatchItem) item).record())
                .toList();
    }
}
