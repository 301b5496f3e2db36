package dev.kvstream.history.store.mongo;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.mongodb.MongoNotPrimaryException;
import com.mongodb.MongoSocketException;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.Updates;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.HistoryStoreContract;
import dev.kvstream.history.store.Segment;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.testkit.Mongod;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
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
        storeBothWays(3000, 3);
        HistoryReadRequest.Builder middle =
                HistoryReadRequest.newBuilder().setAfterSeqno(1540).setMaxRecords(10);

        List<Document> queries = profile(() -> {
            reader.read(middle.build());
            reader.read(middle.addStreams("s1").build());
            reader.read(middle.addStreams("s2").build());
            assertThat(seekTime(1540_000_000_000L)).isEqualTo(1539);
            assertThat(seekBatch("s1", 514)).isEqualTo(1542);
            assertThat(store.segments(0).streams()).containsExactly("s0", "s1", "s2");
        });

        assertThat(queries).hasSizeGreaterThanOrEqualTo(12).allSatisfy(query -> {
            assertThat(query.getInteger("keysExamined")).as("%s", query).isLessThan(30);
            assertThat(query.getInteger("docsExamined")).as("%s", query).isLessThan(30);
            assertThat(query.getBoolean("hasSortStage", false)).as("%s", query).isFalse();
        });
    }

    @Test
    void shouldReadAPageOf256StreamsWithoutScanningTheRestOfTheRange() {
        storeBothWays(12_000, 256);
        HistoryReadRequest.Builder request =
                HistoryReadRequest.newBuilder().setAfterSeqno(512).setMaxRecords(10);
        IntStream.range(0, 256).forEach(stream -> request.addStreams("s" + stream));

        List<Document> queries = profile(() -> assertThat(framesOf(reader.read(request.build())))
                .map(Frame::seqno)
                .startsWith(513L)
                .endsWith(522L)
                .hasSize(10));

        assertThat(queries).isNotEmpty().noneMatch(query -> query.getBoolean("hasSortStage", false));
        assertThat(queries.stream()
                        .mapToInt(query -> query.getInteger("keysExamined"))
                        .sum())
                .isLessThan(8 * 256);
        assertThat(queries)
                .as("a merge of streams' keys reads no segment, which a rewrite could hide from it")
                .filteredOn(query -> query.getString("ns").endsWith("segments")
                        && query.getString("planSummary").contains("streams"))
                .isNotEmpty()
                .allMatch(query -> query.getInteger("docsExamined") == 0);
    }

    @Test
    void shouldHideAHeadThatItHasChangedFromAReplicaOfFormatVersion1() {
        MongoCollection<Document> heads = client.getDatabase(database).getCollection("partitions");
        heads.updateMany(Filters.empty(), Updates.rename("revision", "version"));

        assertThat(append(1, 3).getHeadSeqno()).isEqualTo(3);

        assertThat(heads.find().first()).containsKey("revision").doesNotContainKey("version");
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

    /** Stores the same batches in segments of 30, and one by one as format version 1 did. */
    private void storeBothWays(int count, int streams) {
        List<Frame> records = LongStream.rangeClosed(1, count)
                .mapToObj(seqno -> record(seqno, "s" + seqno % streams))
                .toList();
        store.records(0).put(1, records);
        store.segments(0)
                .put(IntStream.range(0, count)
                        .boxed()
                        .collect(Collectors.groupingBy(
                                i -> List.of(i / 256, i % 256 / 30),
                                Collectors.mapping(records::get, Collectors.toList())))
                        .values()
                        .stream()
                        .map(frames -> Segment.of(1, true, frames))
                        .toList());
        new Heads(store).update(0, info -> info.toBuilder().setHeadSeqno(count).build());
    }

    /** The queries of records that some work makes, as MongoDB's profiler saw them. */
    private List<Document> profile(Runnable work) {
        MongoDatabase profiled = client.getDatabase(database);
        profiled.runCommand(new Document("profile", 2));
        work.run();
        return profiled.getCollection("system.profile")
                .find(Filters.in("ns", database + ".eventhistory", database + ".segments"))
                .into(new ArrayList<>());
    }
}
