package dev.kvstream.history.store.mongo;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.IndexOptions;
import com.mongodb.client.model.Indexes;
import dev.kvstream.api.internal.AttachRequest;
import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.EventQuery;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.history.log.HistoryReader;
import dev.kvstream.history.log.HistoryWriter;
import dev.kvstream.history.search.EventSearch;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.StoredFormatException;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.testkit.Mongod;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Date;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.bson.Document;
import org.bson.types.ObjectId;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MigrationTest {
    private static final int EVENTS = 2500;

    private static Mongod mongod;
    private static MongoClient client;

    private final MongoDatabase database =
            client.getDatabase("test_" + UUID.randomUUID().toString().replace("-", ""));
    private final MongoCollection<Document> events = database.getCollection("eventhistory");
    private final ObjectId node = new ObjectId();

    @BeforeAll
    static void startMongo(@TempDir Path folder) throws IOException {
        mongod = new Mongod(folder);
        client = MongoClients.create(mongod.uri());
    }

    @AfterAll
    static void stopMongo() {
        if (mongod != null) {
            client.close();
            mongod.close();
        }
    }

    @Test
    void shouldKeepEveryEventInOrderAndStartTheFirstEpochAfterThem() {
        writeOlderFormat();
        String firstId =
                events.find(Filters.eq("data.n", 0)).first().getObjectId("_id").toHexString();

        HistoryStore store = open();

        assertMigrated(store);
        assertThat(new EventSearch(
                                store,
                                EventQuery.newBuilder()
                                        .addIds(firstId)
                                        .setLimit(5)
                                        .build())
                        .run()
                        .getJsonList())
                .singleElement()
                .extracting(ByteString::toStringUtf8)
                .asString()
                .startsWith("{\"id\":\"" + firstId)
                .endsWith("\"sequence_id\":1,\"channel\":\"node\",\"owner\":null,\"data\":{\"n\":0,\"id\":\"" + node
                        + "\"}}");
        assertThat(events.find(Filters.eq("data.id", node)).first())
                .as("the older fields are as they were")
                .isNotNull();
        assertThatThrownBy(() -> new HistoryWriter(store)
                        .attach(AttachRequest.newBuilder()
                                .addEpochs(Epoch.newBuilder().setId(1).setFirstSeqno(1))
                                .build()))
                .hasMessageContaining("is fenced");
        assertThat(new HistoryWriter(store)
                        .openEpoch(OpenEpochRequest.newBuilder().setEpoch(2).build())
                        .getEpochs(0)
                        .getFirstSeqno())
                .isEqualTo(EVENTS + 1);
        assertMigrated(open());
    }

    @Test
    void shouldFinishAMigrationThatWasCutOff() {
        writeOlderFormat();
        try (InterruptedStarts starts = new InterruptedStarts(mongod.uri(), database.getName())) {
            while (events.countDocuments(Filters.exists("partition")) == 0) {
                assertThat(starts.startOnce()).isFalse();
            }
        }
        assertThat(events.countDocuments(Filters.exists("partition"))).isLessThan(EVENTS);
        // The released version noted that a migration was under way, and no plan.
        database.getCollection("meta").replaceOne(Filters.eq("_id", "migration"), new Document("started", new Date()));

        assertMigrated(open());
    }

    @Test
    void shouldRefuseAndDeleteNothingIfPartitionZeroHasALog() {
        new HistoryWriter(open())
                .openEpoch(OpenEpochRequest.newBuilder().setEpoch(1).build());
        events.drop();
        writeOlderFormat();
        List<Document> before = events.find().into(new ArrayList<>());

        assertThatThrownBy(this::open)
                .isInstanceOf(StoredFormatException.class)
                .hasMessageContaining("partition 0 has a log already");
        assertThat(events.find().into(new ArrayList<>())).isEqualTo(before);
    }

    /** Newest first, so that neither their ids nor their order on disk is the right one. */
    private void writeOlderFormat() {
        long start = System.currentTimeMillis() - EVENTS;
        events.createIndex(Indexes.ascending("timestamp"), new IndexOptions().expireAfter(86_400L, TimeUnit.SECONDS));
        events.insertMany(IntStream.range(0, EVENTS)
                .map(i -> EVENTS - 1 - i)
                .mapToObj(n -> new Document("timestamp", new Date(start + n))
                        .append("data", new Document("n", n).append("id", node)))
                .toList());
    }

    private void assertMigrated(HistoryStore store) {
        List<Frame> records = ByteStrings.framesOf(new HistoryReader(store)
                .read(HistoryReadRequest.newBuilder().addStreams("node").build())
                .getFrames());
        assertThat(records)
                .hasSize(EVENTS)
                .allMatch(record ->
                        ByteStrings.payloadOf(record).toStringUtf8().contains("{\"n\":" + (record.seqno() - 1) + ","));
        assertThat(events.listIndexes().into(new ArrayList<>()))
                .noneMatch(index -> index.containsKey("expireAfterSeconds"));
    }

    private HistoryStore open() {
        return new MongoStore(client, database.getName());
    }
}
