package dev.kvstream.history.store.mongo;

import static com.mongodb.client.model.Filters.and;
import static com.mongodb.client.model.Filters.eq;
import static com.mongodb.client.model.Filters.gt;
import static com.mongodb.client.model.Filters.lt;
import static dev.kvstream.history.store.mongo.RecordDocuments.CHANNEL;
import static dev.kvstream.history.store.mongo.RecordDocuments.PARTITION;
import static dev.kvstream.history.store.mongo.RecordDocuments.SEQNO;

import com.google.protobuf.ByteString;
import com.google.protobuf.MessageLite;
import com.google.protobuf.Parser;
import com.mongodb.ErrorCategory;
import com.mongodb.MongoWriteException;
import com.mongodb.ReadConcern;
import com.mongodb.ReadPreference;
import com.mongodb.WriteConcern;
import com.mongodb.client.FindIterable;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.IndexOptions;
import com.mongodb.client.model.Indexes;
import com.mongodb.client.model.Projections;
import com.mongodb.client.model.Sorts;
import com.mongodb.client.model.UpdateOptions;
import com.mongodb.client.model.Updates;
import com.mongodb.client.result.UpdateResult;
import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.StoredManifest;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.SubscriberTable;
import dev.kvstream.history.store.Table;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.conversions.Bson;
import org.bson.types.ObjectId;

/** History in MongoDB. Every write is journaled on a majority, and every read goes to the primary. */
public final class MongoStore implements HistoryStore {
    private static final String ID = "_id";
    private static final String VERSION = "version";
    private static final String VALUE = "value";

    private static final WriteConcern DURABLE =
            WriteConcern.MAJORITY.withJournal(true).withWTimeout(15, TimeUnit.SECONDS);

    private final MongoDatabase database;
    private final MongoRecords records;
    private final MongoCollection<BsonDocument> heads;
    private final MongoCollection<BsonDocument> gaps;
    private final MongoCollection<BsonDocument> marks;
    private final Pieces blobs;
    private final Table<CatalogEntry> catalog;
    private final Table<StoredManifest> manifests;
    private final MongoSubscribers subscribers;

    /** Checks the stored format, migrates the older one and makes the indexes, so it throws while MongoDB is down. */
    public MongoStore(MongoClient client, String databaseName) {
        this.database = client.getDatabase(databaseName)
                .withWriteConcern(DURABLE)
                .withReadConcern(ReadConcern.MAJORITY)
                .withReadPreference(ReadPreference.primary());
        this.records = new MongoRecords(collection(MongoRecords.COLLECTION), new Pieces(collection("record_pieces")));
        this.heads = collection("partitions");
        this.gaps = collection("gaps");
        this.marks = collection("expiry_marks");
        this.blobs = new Pieces(collection("partition_state"));
        this.catalog = new MongoTable<>(collection("streams"), ID, CatalogEntry.parser());
        this.manifests = new MongoTable<>(collection("manifests"), ID, StoredManifest.parser());
        this.subscribers = new MongoSubscribers(collection("subscriber_state"));
        checkFormat();
        records.createIndexes();
        blobs.createIndex();
        subscribers.createIndexes();
        gaps.createIndex(
                Indexes.ascending(PARTITION, SEQNO),
                new IndexOptions().name("gap").unique(true));
        marks.createIndex(
                Indexes.ascending(PARTITION, CHANNEL),
                new IndexOptions().name("mark").unique(true));
        marks.createIndex(Indexes.ascending(PARTITION, SEQNO), new IndexOptions().name("mark_sequence_id"));
    }

    @Override
    public String name() {
        return "mongodb";
    }

    @Override
    public void ping() {
        database.runCommand(new BsonDocument("ping", new BsonInt32(1)));
    }

    @Override
    public List<Integer> partitions() {
        return heads.find()
                .projection(Projections.include(ID))
                .map(head -> head.getInt32(ID).getValue())
                .into(new ArrayList<>());
    }

    @Override
    public Optional<Head> head(int partition) {
        return Optional.ofNullable(heads.find(eq(ID, partition)).first())
                .map(head -> new Head(head.getInt64(VERSION).getValue(), valueOf(head, PartitionInfo.parser())));
    }

    @Override
    public boolean swapHead(int partition, long expectedVersion, PartitionInfo info) {
        Bson change = Updates.combine(Updates.set(VERSION, expectedVersion + 1), setValue(info.getHeadSeqno(), info));
        return updateOrInsert(
                heads, and(eq(ID, partition), eq(VERSION, expectedVersion)), change, expectedVersion == 0);
    }

    @Override
    public void putRecords(int partition, long epochStart, List<LogRecord> appended) {
        if (!appended.isEmpty()) {
            records.put(partition, epochStart, appended);
        }
    }

    @Override
    public Page read(int partition, Range range) {
        return records.read(partition, range);
    }

    @Override
    public Page readCloudEvents(int partition, Range range) {
        return records.readCloudEvents(partition, range);
    }

    @Override
    public List<String> channels(int partition) {
        return records.channels();
    }

    @Override
    public Optional<LogRecord> firstOf(int partition, String channel) {
        return records.firstOf(partition, channel);
    }

    @Override
    public Optional<LogRecord> lastOf(int partition, String channel, long throughSeqno) {
        return records.lastOf(partition, channel, throughSeqno);
    }

    @Override
    public long count(int partition, String channel, long afterSeqno, int limit) {
        return records.count(partition, channel, afterSeqno, limit);
    }

    @Override
    public long deleteRecords(int partition, String channel, long throughSeqno) {
        return records.delete(partition, channel, throughSeqno);
    }

    @Override
    public OptionalLong seqnoOfMigrated(String id) {
        return records.seqnoOf(new ObjectId(id));
    }

    @Override
    public OptionalLong lastOlderThan(int partition, long timeNanos) {
        return records.lastOlderThan(partition, timeNanos);
    }

    @Override
    public Optional<LogRecord> lastBatchAtMost(int partition, String stream, long sequence) {
        return records.lastBatchAtMost(partition, stream, sequence);
    }

    @Override
    public void putGap(int partition, Gap gap) {
        updateOrInsert(
                gaps,
                and(eq(PARTITION, partition), eq(SEQNO, gap.getLastSeqno())),
                setValue(gap.getLastSeqno(), gap),
                true);
    }

    @Override
    public Optional<Gap> nextGap(int partition, long afterSeqno) {
        return Optional.ofNullable(after(gaps, partition, afterSeqno).first()).map(gap -> valueOf(gap, Gap.parser()));
    }

    @Override
    public void deleteGap(int partition, Gap gap) {
        gaps.deleteOne(and(eq(PARTITION, partition), eq(SEQNO, gap.getLastSeqno())));
    }

    @Override
    public void raiseExpiryMarks(int partition, Collection<ExpiryMark> raised) {
        for (ExpiryMark mark : raised) {
            Bson lower = and(eq(PARTITION, partition), eq(CHANNEL, mark.getStream()), lt(SEQNO, mark.getSeqno()));
            // The insert can lose to another sweeper's, whose mark may be the lower.
            if (!updateOrInsert(marks, lower, setValue(mark.getSeqno(), mark), true)) {
                marks.updateOne(lower, setValue(mark.getSeqno(), mark));
            }
        }
    }

    @Override
    public List<ExpiryMark> expiryMarks(int partition, long afterSeqno) {
        return after(marks, partition, afterSeqno)
                .map(mark -> valueOf(mark, ExpiryMark.parser()))
                .into(new ArrayList<>());
    }

    @Override
    public void deleteExpiryMark(int partition, ExpiryMark mark) {
        marks.deleteOne(and(eq(PARTITION, partition), eq(CHANNEL, mark.getStream()), eq(SEQNO, mark.getSeqno())));
    }

    @Override
    public void putBlob(int partition, String name, long number, ByteString bytes) {
        blobs.put(partition, name, number, bytes);
    }

    @Override
    public Optional<ByteString> blob(int partition, String name, long number) {
        return blobs.get(partition, name, number);
    }

    @Override
    public void deleteBlobsBefore(int partition, String name, long number) {
        blobs.deleteThrough(partition, name, number - 1);
    }

    @Override
    public Table<CatalogEntry> catalog() {
        return catalog;
    }

    @Override
    public Table<StoredManifest> manifests() {
        return manifests;
    }

    @Override
    public SubscriberTable subscribers() {
        return subscribers;
    }

    /** The client is its maker's to close. */
    @Override
    public void close() {}

    private void checkFormat() {
        MongoCollection<BsonDocument> meta = collection("meta");
        Bson format = eq(ID, "format");
        Optional.ofNullable(meta.find(format).first())
                .ifPresent(found ->
                        HistoryStore.requireKnownFormat(found.getNumber(VERSION).longValue()));
        new Migration(this, collection(MongoRecords.COLLECTION), meta).runIfNeeded();
        updateOrInsert(meta, format, Updates.setOnInsert(VERSION, FORMAT_VERSION), true);
    }

    private MongoCollection<BsonDocument> collection(String name) {
        return database.getCollection(name, BsonDocument.class);
    }

    private static FindIterable<BsonDocument> after(
            MongoCollection<BsonDocument> collection, int partition, long seqno) {
        return collection.find(and(eq(PARTITION, partition), gt(SEQNO, seqno))).sort(Sorts.ascending(SEQNO));
    }

    /** Returns whether a document was matched or made; false too if the one to be made exists in another state. */
    static boolean updateOrInsert(MongoCollection<BsonDocument> collection, Bson filter, Bson change, boolean insert) {
        try {
            UpdateResult result = collection.updateOne(filter, change, new UpdateOptions().upsert(insert));
            return result.getMatchedCount() > 0 || result.getUpsertedId() != null;
        } catch (MongoWriteException e) {
            if (e.getError().getCategory() == ErrorCategory.DUPLICATE_KEY) {
                return false;
            }
            throw e;
        }
    }

    private static Bson setValue(long seqno, MessageLite value) {
        return Updates.combine(Updates.set(SEQNO, seqno), Updates.set(VALUE, new BsonBinary(value.toByteArray())));
    }

    private static <T> T valueOf(BsonDocument document, Parser<T> parser) {
        return Messages.parse(parser, RecordDocuments.bytes(document, VALUE));
    }
}
