package dev.kvstream.history.store.mongo;

import static com.mongodb.client.model.Filters.and;
import static com.mongodb.client.model.Filters.eq;
import static com.mongodb.client.model.Filters.gt;
import static com.mongodb.client.model.Filters.lt;
import static com.mongodb.client.model.Filters.lte;
import static dev.kvstream.history.store.mongo.RecordDocuments.CHANNEL;
import static dev.kvstream.history.store.mongo.RecordDocuments.PARTITION;
import static dev.kvstream.history.store.mongo.RecordDocuments.SEQNO;
import static dev.kvstream.history.store.mongo.RecordDocuments.SEQUENCE;
import static dev.kvstream.history.store.mongo.RecordDocuments.TIMESTAMP;
import static dev.kvstream.history.store.mongo.RecordDocuments.TYPE;

import com.mongodb.MongoBulkWriteException;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoCursor;
import com.mongodb.client.model.BulkWriteOptions;
import com.mongodb.client.model.CountOptions;
import com.mongodb.client.model.DeleteOptions;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.IndexModel;
import com.mongodb.client.model.IndexOptions;
import com.mongodb.client.model.Indexes;
import com.mongodb.client.model.InsertManyOptions;
import com.mongodb.client.model.Projections;
import com.mongodb.client.model.ReplaceOneModel;
import com.mongodb.client.model.Sorts;
import dev.kvstream.api.internal.StoredRecord;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.PageCollector;
import dev.kvstream.history.store.RecordPage;
import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.RecordTable;
import dev.kvstream.log.Channels;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.service.CloudEvents;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.conversions.Bson;
import org.bson.types.ObjectId;

/** One partition's documents in the collection {@code eventhistory}. Every query names the index that it must use. */
final class MongoRecords implements RecordTable {
    static final String COLLECTION = "eventhistory";

    private static final String BY_SEQNO = "partition_sequence_id";
    private static final String BY_CHANNEL = "channel_sequence_id";
    private static final String BY_SEQUENCE = "channel_sequence";
    private static final String OF_CLOUD_EVENTS = "cloud_events";
    private static final Bson IS_CLOUD_EVENT = eq(TYPE, RecordType.CLOUD_EVENT.id());
    /** An ordinary index, despite its name: MongoDB's TTL monitor would delete records without leaving a mark. */
    private static final String BY_TIME = "ttl_timestamp";

    private static final Bson WITHOUT_PAYLOAD =
            Projections.exclude(RecordDocuments.PAYLOAD, RecordDocuments.KEY_NOTES, CloudEvents.DATA);
    private static final int MIN_FETCH = 16;

    private final MongoCollection<BsonDocument> collection;
    private final Pieces pieces;
    private final int partition;
    /** Of the last page. It sizes the next fetch, which would otherwise bring 16 MB for a page of one. */
    private volatile int typicalBytes = 8 << 10;

    MongoRecords(MongoCollection<BsonDocument> collection, Pieces pieces, int partition) {
        this.partition = partition;
        this.collection = collection;
        this.pieces = pieces;
    }

    static List<IndexModel> indexes() {
        return List.of(
                new IndexModel(
                        Indexes.ascending(PARTITION, SEQNO),
                        new IndexOptions().name(BY_SEQNO).unique(true)),
                new IndexModel(Indexes.ascending(CHANNEL, PARTITION, SEQNO), new IndexOptions().name(BY_CHANNEL)),
                new IndexModel(
                        Indexes.ascending(CHANNEL, PARTITION, TYPE, SEQUENCE), new IndexOptions().name(BY_SEQUENCE)),
                new IndexModel(
                        Indexes.ascending(TYPE, PARTITION, SEQNO),
                        new IndexOptions().name(OF_CLOUD_EVENTS).partialFilterExpression(IS_CLOUD_EVENT)),
                new IndexModel(Indexes.ascending(PARTITION, TIMESTAMP, SEQNO), new IndexOptions().name(BY_TIME)));
    }

    @Override
    public void put(long epochStart, List<Frame> records) {
        List<BsonDocument> documents = new ArrayList<>(records.size());
        for (Frame record : records) {
            boolean inPieces = RecordDocuments.needsPieces(record);
            if (inPieces) {
                pieces.put(
                        partition,
                        Channels.of(record),
                        record.seqno(),
                        Messages.toMessage(record).toByteString());
            }
            documents.add(RecordDocuments.toDocument(partition, epochStart, record, inPieces));
        }
        try {
            collection.insertMany(documents, new InsertManyOptions().ordered(false));
        } catch (MongoBulkWriteException e) {
            MongoStore.requireOnlyDuplicates(e);
            replaceStale(
                    epochStart,
                    e.getWriteErrors().stream()
                            .map(error -> documents.get(error.getIndex()))
                            .toList());
        }
    }

    @Override
    public RecordPage read(RecordRange range) {
        return range.channels().isEmpty()
                ? page(range, Filters.empty(), BY_SEQNO)
                : page(range, Filters.in(CHANNEL, range.channels()), BY_CHANNEL);
    }

    @Override
    public RecordPage readCloudEvents(RecordRange range) {
        return page(range, IS_CLOUD_EVENT, OF_CLOUD_EVENTS);
    }

    private RecordPage page(RecordRange range, Bson wanted, String index) {
        PageCollector collector = new PageCollector(range);
        long after = range.afterSeqno();
        // A record that is half deleted takes a place in the query's limit and none in the page, so it asks again.
        for (boolean askAgain = true; askAgain; ) {
            askAgain = false;
            try (MongoCursor<BsonDocument> cursor = query(range, after, wanted, index)) {
                boolean more = true;
                while (more && cursor.hasNext()) {
                    BsonDocument document = cursor.next();
                    Optional<Frame> record = whole(document);
                    after = document.getNumber(SEQNO).longValue();
                    more = record.map(collector::offer).orElse(true);
                    askAgain = more && (askAgain || record.isEmpty());
                }
            }
        }
        RecordPage page = collector.page();
        page.frames().stream()
                .mapToInt(Frame::encodedLength)
                .average()
                .ifPresent(bytes -> typicalBytes = (int) bytes + 1);
        return page;
    }

    private MongoCursor<BsonDocument> query(RecordRange range, long afterSeqno, Bson wanted, String index) {
        return collection
                .find(and(
                        wanted,
                        eq(PARTITION, partition),
                        gt(SEQNO, afterSeqno),
                        lte(SEQNO, range.throughSeqno()),
                        Filters.gte(RecordDocuments.EPOCH_START, range.epochStart())))
                .hintString(index)
                .projection(Projections.exclude(CloudEvents.DATA))
                .sort(Sorts.ascending(SEQNO))
                .limit(range.maxRecords())
                .batchSize(range.maxBytes() / typicalBytes + MIN_FETCH)
                .cursor();
    }

    /** Of all partitions, which the index gives without a look at any record. */
    @Override
    public List<String> channels() {
        return collection.distinct(CHANNEL, String.class).into(new ArrayList<>());
    }

    @Override
    public Optional<Frame> firstOf(String channel) {
        return first(of(channel), BY_CHANNEL, Sorts.ascending(SEQNO));
    }

    @Override
    public Optional<Frame> lastOf(String channel, long throughSeqno) {
        return first(and(of(channel), lte(SEQNO, throughSeqno)), BY_CHANNEL, Sorts.descending(SEQNO));
    }

    @Override
    public long count(RecordRange range) {
        return collection.countDocuments(
                and(
                        Filters.in(CHANNEL, range.channels()),
                        eq(PARTITION, partition),
                        gt(SEQNO, range.afterSeqno()),
                        lte(SEQNO, range.throughSeqno())),
                new CountOptions().hintString(BY_CHANNEL).limit(range.maxRecords()));
    }

    @Override
    public OptionalLong seqnoOfMigrated(String id) {
        return first(
                        and(eq("_id", new ObjectId(id)), eq(RecordDocuments.EPOCH_START, 0)),
                        "_id_",
                        Sorts.ascending("_id"))
                .stream()
                .mapToLong(Frame::seqno)
                .findAny();
    }

    /** The pieces go first: a crash in between leaves a record for the next sweep to find, rather than orphans. */
    @Override
    public long delete(String channel, long throughSeqno) {
        pieces.deleteThrough(partition, channel, throughSeqno);
        Bson filter = and(of(channel), lte(SEQNO, throughSeqno));
        return collection
                .deleteMany(filter, new DeleteOptions().hintString(BY_CHANNEL))
                .getDeletedCount();
    }

    /** Any pieces stay until their channel's records expire past them. */
    @Override
    public void deleteSuperseded(long epochStart) {
        collection.deleteMany(
                and(
                        eq(PARTITION, partition),
                        Filters.gte(SEQNO, epochStart),
                        lt(RecordDocuments.EPOCH_START, epochStart)),
                new DeleteOptions().hintString(BY_SEQNO));
    }

    @Override
    public OptionalLong lastOlderThan(long timeNanos) {
        BsonDateTime millisecond = new BsonDateTime(TimeUnit.NANOSECONDS.toMillis(timeNanos));
        Bson filter =
                and(eq(PARTITION, partition), lte(TIMESTAMP, millisecond), lt(RecordDocuments.TIME_NANOS, timeNanos));
        return first(filter, BY_TIME, Sorts.descending(TIMESTAMP, SEQNO)).stream()
                .mapToLong(Frame::seqno)
                .findAny();
    }

    @Override
    public Optional<Frame> lastBatchAtMost(String stream, long sequence) {
        Bson batches = and(of(stream), eq(TYPE, RecordType.BATCH.id()));
        return first(and(batches, lte(SEQUENCE, sequence)), BY_SEQUENCE, Sorts.descending(SEQUENCE));
    }

    private Bson of(String channel) {
        return and(eq(CHANNEL, channel), eq(PARTITION, partition));
    }

    private Optional<Frame> first(Bson filter, String index, Bson order) {
        BsonDocument found = collection
                .find(filter)
                .hintString(index)
                .sort(order)
                .projection(WITHOUT_PAYLOAD)
                .first();
        return Optional.ofNullable(found).map(RecordDocuments::toRecord);
    }

    /** Empty if the record's pieces have just expired, in which case its stream's mark is past it. */
    private Optional<Frame> whole(BsonDocument document) {
        Frame record = RecordDocuments.toRecord(document);
        if (!document.containsKey(RecordDocuments.IN_PIECES)) {
            return Optional.of(record);
        }
        return pieces.get(partition, Channels.of(record), record.seqno())
                .map(bytes -> Messages.toFrame(Messages.parse(StoredRecord.parser(), bytes))
                        .build());
    }

    private void replaceStale(long epochStart, List<BsonDocument> duplicates) {
        List<ReplaceOneModel<BsonDocument>> replacements = new ArrayList<>();
        for (BsonDocument document : duplicates) {
            document.remove("_id");
            Bson stale = and(
                    eq(PARTITION, partition),
                    eq(SEQNO, document.get(SEQNO)),
                    lt(RecordDocuments.EPOCH_START, epochStart));
            replacements.add(new ReplaceOneModel<>(stale, document));
        }
        collection.bulkWrite(replacements, new BulkWriteOptions().ordered(false));
    }
}
