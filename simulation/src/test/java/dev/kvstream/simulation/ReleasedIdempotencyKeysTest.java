package dev.kvstream.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.protobuf.ByteString;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.gateway.json.EventJsonReader;
import dev.kvstream.gateway.position.Cursor;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.history.store.mongo.MongoStore;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.simulation.partition.LocalPartition;
import dev.kvstream.simulation.partition.ManualClock;
import dev.kvstream.simulation.partition.PartitionSettings;
import dev.kvstream.testkit.Mongod;
import dev.kvstream.zmq.loop.EventLoop;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The released version's idempotency keys last their 24 hours. {@code UpgradeIT} tests the rest of these archives. */
class ReleasedIdempotencyKeysTest {
    private static final Path ARCHIVES = Path.of("../system-tests/src/test/resources/upgrade");
    private static final PartitionSettings SETTINGS =
            new PartitionSettings(8 << 10, Duration.ofDays(7), Duration.ofMinutes(1), StateSize.UNBOUNDED, 0, 0);
    private static final ByteString OTHER_BATCH =
            ByteString.copyFrom(BatchWriter.batch(1.5, List.of(new BlockUpdateEvent("other", List.of()))));

    @TempDir
    Path folder;

    private ReleasedData released;
    private LocalPartition partition;

    @Test
    void shouldHonourKeysWithTheEmbeddedStore() throws Exception {
        unpack("embedded.zip");
        upgrade(() -> new EmbeddedStore(released.embeddedStore()));
    }

    @Test
    void shouldHonourKeysWithMongoDb() throws Exception {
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
        List<JsonNode> publishes = released.answers().get("keyed").valueStream().toList();
        assertThat(publishes).hasSize(4);
        Instant first = Instant.ofEpochMilli(publishes.get(0).get("time_ms").asLong());
        ManualClock clock = new ManualClock(first.plus(Duration.ofHours(23)));
        try (LocalPartition opened = new LocalPartition(released.partitionFolder(), store, SETTINGS, clock)) {
            partition = opened;
            publishes.forEach(this::assertKeyIsKnown);

            partition.settle();
            partition.loseFolder(false);
            partition.settle();
            publishes.forEach(this::assertKeyIsKnown);

            partition.pass(Duration.ofHours(2));
            for (JsonNode keyed : publishes) {
                long head = partition.publisher().headSeqno();
                assertThat(publish(requestOf(keyed)).getFirstSeqno()).isGreaterThan(head);
            }
        }
    }

    private void assertKeyIsKnown(JsonNode keyed) {
        long head = partition.publisher().headSeqno();
        Receipt receipt = publish(requestOf(keyed));
        Position last = Position.newBuilder()
                .setEpoch(receipt.getEpoch())
                .setSeqno(receipt.getLastSeqno())
                .build();
        assertThat(Cursor.encode(0, last)).isEqualTo(keyed.at("/receipt/cursor").asText());
        assertThat(receipt.getFirstSequence())
                .isEqualTo(keyed.at("/receipt/first_sequence").asLong());
        assertThat(receipt.getLastSequence())
                .isEqualTo(keyed.at("/receipt/last_sequence").asLong());

        assertThatThrownBy(() ->
                        publish(requestOf(keyed).clearEvents().clearBatches().addBatches(OTHER_BATCH)))
                .hasMessageContaining("it was used before with other events");
        assertThat(partition.publisher().headSeqno()).isEqualTo(head);
    }

    /** The request that the gateway makes of a recorded publish when there is no authentication. */
    private static LogPublishRequest.Builder requestOf(JsonNode keyed) {
        LogPublishRequest.Builder request = LogPublishRequest.newBuilder()
                .setUser("local")
                .setStream(keyed.get("stream").asText())
                .setIdempotencyKey(keyed.get("key").asText());
        ByteString body = ByteString.fromHex(keyed.get("body").asText());
        return keyed.get("content_type").asText().equals("application/json")
                ? request.addAllEvents(EventJsonReader.read(body.toByteArray()))
                : request.addBatches(body);
    }

    private Receipt publish(LogPublishRequest.Builder request) {
        try (EventLoop loop = new EventLoop("ingest")) {
            return partition
                    .publisher()
                    .apiIngest(loop)
                    .publish(request.build())
                    .join();
        }
    }
}
