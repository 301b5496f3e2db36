package dev.kvstream.history.store.mongo;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.mongodb.MongoNotPrimaryException;
import com.mongodb.MongoSocketException;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.Updates;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.HistoryStoreContract;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.testkit.Mongod;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import org.bson.Document;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MongoStoreTest extends HistoryStoreContract {
    private static Mongod mongod;
    private static MongoClient client;

    private final String database = "test_" + UUID.randomUUID().toString().replace("-", "");

    @BeforeAll
    static void startMongo(@TempDir Path folder) throws IOException {
        mongod = new Mongod(folder);
        // For a run against a replica set, give -Dkvstream.mongo=URI.
        client = MongoClients.create(System.getProperty("kvstream.mongo", mongod.uri()));
    }

    @AfterAll
    static void stopMongo() {
        if (mongod != null) {
            client.close();
            mongod.close();
        }
    }

    @Override
    protected HistoryStore open() {
        try {
            return new MongoStore(client, database);
        } catch (MongoSocketException | MongoNotPrimaryException failover) {
            // The driver does not repeat the making of indexes. The service tries again too.
            return new MongoStore(client, database);
        }
    }

    @Test
    void shouldServeRangeReadsAndSeeksFromAnIndexWithoutSorting() {
        append(1, 3000);
        MongoDatabase profiled = client.getDatabase(database);
        profiled.runCommand(new Document("profile", 2));

        HistoryReadRequest.Builder middle =
                HistoryReadRequest.newBuilder().setAfterSeqno(1500).setMaxRecords(10);
        reader.read(middle.build());
        reader.read(middle.addStreams("s1").build());
        reader.read(middle.addStreams("s2").build());
        seekTime(1500_000_000_000L);
        seekBatch("s1", 500);

        List<Document> queries = profiled.getCollection("system.profile")
                .find(Filters.eq("ns", database + ".eventhistory"))
                .into(new ArrayList<>());
        assertThat(queries).hasSize(5).allSatisfy(query -> {
            assertThat(query.getInteger("keysExamined")).isLessThan(20);
            assertThat(query.getInteger("docsExamined")).isLessThan(20);
            assertThat(query.getBoolean("hasSortStage", false)).isFalse();
        });
    }

    @Test
    void shouldFillAPagePastALargeRecordThatIsHalfDeleted() {
        Frame large = batch(1, "large").payload(new byte[9 << 20]).build();
        append(appendOf(List.of(large)).build());
        append(2, 10);
        client.getDatabase(database).getCollection("record_pieces").deleteMany(Filters.empty());

        for (int limit : List.of(1, 3)) {
            HistoryReadResponse page = reader.read(
                    HistoryReadRequest.newBuilder().setMaxRecords(limit).build());

            assertThat(framesOf(page)).hasSize(limit);
            assertThat(page.getThroughSeqno()).isEqualTo(1 + limit);
        }
    }

    @Test
    void shouldRefuseALaterFormat() {
        client.getDatabase(database)
                .getCollection("meta")
                .updateOne(Filters.eq("_id", "format"), Updates.inc("version", 1));

        assertThatThrownBy(this::open).hasMessageContaining("format version " + (HistoryStore.FORMAT_VERSION + 1));
    }
}
