package dev.kvstream.history.records;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.RecordPage;
import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.history.store.mongo.MongoStore;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.testkit.Mongod;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Compares every query with a plain list of the records, however the segments overlap, and before and after deletions. */
class StoredRecordsTest {
    private static final int RECORDS = 900;

    /** The first records are stored one by one, as format version 1 did. */
    private static final int OLD_RECORDS = 100;

    private static final List<String> STREAMS = List.of("a", "b", "$c", "d.e", "rare");
    private static final Map<String, Integer> RETENTION = Map.of("b", 60, "$c", 3600);

    @TempDir
    Path folder;

    private final List<Frame> expected = new ArrayList<>();
    private Random random;
    private StoredRecords stored;

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3, 4, 5, 6})
    void shouldAnswerAsAListWouldInTheEmbeddedStore(int seed) throws IOException {
        try (HistoryStore store = new EmbeddedStore(folder.resolve("history.mv"))) {
            check(store, 0, seed);
        }
    }

    @Test
    void shouldAnswerAsAListWouldInMongoDb() throws IOException {
        try (Mongod mongod = new Mongod(folder);
                MongoClient client = MongoClients.create(mongod.uri())) {
            HistoryStore store = new MongoStore(client, "test");
            check(store, 0, 1);
            check(store, 1, 2);
        }
    }

    @Test
    void shouldCutSegmentsByBlockRetentionAndSize() {
        List<Frame> batches = LongStream.rangeClosed(250, 262)
                .mapToObj(seqno -> Frame.builder(RecordType.BATCH, seqno == 252 ? "b" : "a")
                        .seqno(seqno)
                        .payload(new byte[seqno > 256 ? 300 << 10 : 1])
                        .build())
                .toList();

        assertThat(SegmentPacker.pack(1, batches, RETENTION))
                .map(segment -> segment.firstSeqno() + "-" + segment.lastSeqno() + " " + segment.exhaustive())
                .containsExactly("250-256 false", "252-252 false", "257-259 true", "260-262 true");
    }

    private void check(HistoryStore store, int partition, int seed) {
        random = new Random(seed);
        stored = new StoredRecords(store, partition);
        generate();
        store(store, partition, seed % 2 == 0 ? Map.of() : RETENTION);
        checkQueries();

        Map<String, Long> through = Map.of("a", anySeqno(), "b", anySeqno(), "$c", (long) RECORDS);
        Predicate<Frame> due = record -> record.seqno() <= through.getOrDefault(record.stream(), 0L);
        Map<String, Long> lastDeleted =
                expected.stream().filter(due).collect(Collectors.toMap(Frame::stream, Frame::seqno, Math::max));
        assertThat(delete(store, partition, through)).isEqualTo(lastDeleted);
        expected.removeIf(due);
        checkQueries();

        delete(store, partition, STREAMS.stream().collect(Collectors.toMap(name -> name, name -> (long) RECORDS)));
        assertThat(store.segments(partition).firstSeqno()).isEmpty();
    }

    /** Returns the last seqno of each stream that was announced before its deletion. */
    private static Map<String, Long> delete(HistoryStore store, int partition, Map<String, Long> through) {
        Map<String, Long> announced = new HashMap<>();
        Deletion deletion = new Deletion(
                channel -> through.getOrDefault(channel, 0L),
                records -> records.forEach(record -> announced.merge(record.stream(), record.seqno(), Math::max)),
                count -> {},
                () -> false);
        through.keySet().forEach(channel -> deletion.ofSingles(store.records(partition), channel));
        deletion.ofSegments(store.segments(partition));
        return announced;
    }

    private void generate() {
        expected.clear();
        Map<String, Long> sequences = new HashMap<>();
        long timeNanos = 1;
        for (int seqno = 1; seqno <= RECORDS; seqno++) {
            String stream = STREAMS.get(random.nextInt(100) == 0 ? 4 : random.nextInt(4));
            boolean batch = random.nextInt(10) > 0;
            byte[] payload = new byte[random.nextInt(40) == 0 ? 200_000 : 20];
            random.nextBytes(payload);
            timeNanos += random.nextInt(3);
            expected.add(Frame.builder(batch ? RecordType.BATCH : RecordType.SOURCE_GAP, stream)
                    .seqno(seqno)
                    .timeNanos(timeNanos)
                    .sequence(sequences.getOrDefault(stream, 0L))
                    .payload(payload)
                    .build());
            sequences.merge(stream, batch ? 1L : 0, Long::sum);
        }
    }

    /** Before some appends, a longer or shorter one is cut off with only some of its segments stored. */
    private void store(HistoryStore store, int partition, Map<String, Integer> retention) {
        store.records(partition).put(1, expected.subList(0, OLD_RECORDS));
        for (int next = OLD_RECORDS; next < RECORDS; ) {
            if (random.nextInt(3) == 0) {
                List<Frame> batches = expected.subList(next, endOfAppend(next)).stream()
                        .filter(Frame::isBatch)
                        .toList();
                SegmentPacker.pack(1, batches, retention).stream()
                        .filter(segment -> random.nextBoolean())
                        .forEach(segment -> store.segments(partition).put(List.of(segment)));
            }
            int end = endOfAppend(next);
            stored.put(1, expected.subList(next, end), retention);
            next = end;
        }
    }

    private int endOfAppend(int start) {
        return Math.min(RECORDS, start + 1 + random.nextInt(random.nextInt(4) == 0 ? 200 : 20));
    }

    private void checkQueries() {
        for (int round = 0; round < 25; round++) {
            String stream = STREAMS.get(random.nextInt(STREAMS.size()));
            long seqno = anySeqno();
            long sequence = random.nextInt(RECORDS / 4);
            assertThat(stored.hasAny(stream))
                    .isEqualTo(seqnos(record -> record.stream().equals(stream))
                            .findAny()
                            .isPresent());
            assertThat(stored.lastOlderThan(seqno).stream().boxed().findAny())
                    .isEqualTo(last(record -> record.timeNanos() < seqno));
            assertThat(stored.lastBatchAtMost(stream, sequence).map(Frame::seqno))
                    .isEqualTo(last(record ->
                            record.stream().equals(stream) && record.isBatch() && record.sequence() <= sequence));
            assertThat(stored.count(new RecordRange(seqno, RECORDS, 1, Set.of(stream), RECORDS, 0)))
                    .isEqualTo(seqnos(record -> record.stream().equals(stream) && record.seqno() > seqno)
                            .count());
            checkPages(round % 2 == 0 ? Set.of() : new HashSet<>(List.of(stream, "rare")), seqno);
        }
    }

    private void checkPages(Set<String> streams, long start) {
        long end = Math.min(RECORDS, start + random.nextInt(400));
        List<Frame> read = new ArrayList<>();
        for (long after = start; after < end; ) {
            RecordRange range =
                    new RecordRange(after, end, 1, streams, 1 + random.nextInt(100), random.nextInt(500_000));
            RecordPage page = stored.read(range);
            assertThat(page.throughSeqno()).isBetween(after + 1, end);
            assertThat(page.frames()).hasSizeLessThanOrEqualTo(range.maxRecords());
            read.addAll(page.frames());
            after = page.throughSeqno();
        }
        assertThat(read)
                .isEqualTo(expected.stream()
                        .filter(record -> record.seqno() > start && record.seqno() <= end)
                        .filter(record -> streams.isEmpty() || streams.contains(record.stream()))
                        .toList());
    }

    private long anySeqno() {
        return random.nextInt(RECORDS);
    }

    private Stream<Long> seqnos(Predicate<Frame> test) {
        return expected.stream().filter(test).map(Frame::seqno);
    }

    private Optional<Long> last(Predicate<Frame> test) {
        return seqnos(test).max(Long::compare);
    }
}
