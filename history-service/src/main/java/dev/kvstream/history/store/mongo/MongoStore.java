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
import com.mongodb.MongoBulkWriteException;
import com.mongodb.MongoWriteException;
import com.mongodb.ReadConcern;
import com.mongodb.ReadPreference;
import com.mongodb.WriteConcern;
import com.mongodb.client.FindIterable;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.BulkWriteOptions;
import com.mongodb.client.model.IndexModel;
import com.mongodb.client.model.IndexOptions;
import com.mongodb.client.model.Indexes;
import com.mongodb.client.model.Sorts;
import com.mongodb.client.model.UpdateOneModel;
import com.mongodb.client.model.UpdateOptions;
import com.mongodb.client.model.Updates;
import com.mongodb.client.result.UpdateResult;
import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.PartitionLease;
import dev.kvstream.api.internal.SpreadRole;
import dev.kvstream.api.internal.StoredManifest;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.RecordTable;
import dev.kvstream.history.store.SegmentTable;
import dev.kvstream.history.store.SubscriberTable;
import dev.kvstream.history.store.Table;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.conversions.Bson;

/** History in MongoDB. Every write is journaled on a majority, and every read goes to the primary. */
public final class MongoStore implements HistoryStore {
    static final String META = "meta";

    private static final String RECORD_PIECES = "record_pieces";
    private static final String BLOBS = "partition_state";
    private static final String ID = "_id";
    private static final String VERSION = "version";
    private static final String VALUE = "value";

    private static final WriteConcern DURABLE =
            WriteConcern.MAJORITY.withJournal(true).withWTimeout(15, TimeUnit.SECONDS);

    private final MongoDatabase database;
    private final MongoCollection<BsonDocument> events;
    private final Pieces recordPieces;
    private final MongoCollection<BsonDocument> segments;
    private final MongoHeads heads;
    private final MongoCollection<BsonDocument> gaps;
    private final MongoCollection<BsonDocument> marks;
    private final Pieces blobs;
    private final Table<CatalogEntry> catalog;
    private final Table<StoredManifest> manifests;
    private final Table<PartitionLease> leases;
    private final Table<SpreadRole> spreadRoles;
    private final MongoSubscribers subscribers;
    private final Map<Integer, MongoRecords> records = new ConcurrentHashMap<>();

    /** Checks the stored format, migrates KernelCI's and makes the indexes, so it throws while MongoDB is down. */
    public MongoStore(MongoClient client, String databaseName) {
        this.database = client.getDatabase(databaseName)
                .withWriteConcern(DURABLE)
                .withReadConcern(ReadConcern.MAJORITY)
                .withReadPreference(ReadPreference.primary());
        this.events = collection(MongoRecords.COLLECTION);
        this.recordPieces = new Pieces(collection(RECORD_PIECES));
        this.segments = collection(MongoSegments.COLLECTION);
        this.heads = new MongoHeads(collection("partitions"));
        this.gaps = collection("gaps");
        this.marks = collection("expiry_marks");
        this.blobs = new Pieces(collection(BLOBS));
        this.catalog = new MongoTable<>(collection("streams"), ID, CatalogEntry.parser());
        this.manifests = new MongoTable<>(collection("manifests"), ID, StoredManifest.parser());
        this.leases = new MongoTable<>(collection("leases"), ID, PartitionLease.parser());
        this.spreadRoles = new MongoTable<>(collection("spread_roles"), ID, SpreadRole.parser());
        this.subscribers = new MongoSubscribers(collection("subscriber_state"));
        prepare();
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
        return heads.partitions();
    }

    @Override
    public Optional<Head> head(int partition) {
        return heads.get(partition);
    }

    @Override
    public boolean swapHead(int partition, long expectedVersion, PartitionInfo info) {
        return heads.swap(partition, expectedVersion, info);
    }

    @Override
    public void raiseExpiredSeqno(int partition, long seqno) {
        heads.raiseExpiredSeqno(partition, seqno);
    }

    @Override
    public RecordTable records(int partition) {
        return records.computeIfAbsent(partition, id -> new MongoRecords(events, recordPieces, id));
    }

    @Override
    public SegmentTable segments(int partition) {
        return new MongoSegments(segments, partition);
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
        if (raised.isEmpty()) {
            return;
        }
        BulkWriteOptions unordered = new BulkWriteOptions().ordered(false);
        try {
            marks.bulkWrite(raising(partition, raised, true), unordered);
        } catch (MongoBulkWriteException e) {
            requireOnlyDuplicates(e);
            // An insert can lose to another sweeper's, whose mark may be the lower.
            marks.bulkWrite(raising(partition, raised, false), unordered);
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
    public Table<PartitionLease> leases() {
        return leases;
    }

    @Override
    public Table<SpreadRole> spreadRoles() {
        return spreadRoles;
    }

    @Override
    public SubscriberTable subscribers() {
        return subscribers;
    }

    /** The client is its maker's to close. */
    @Override
    public void close() {}

    /** Everything that can be checked is checked before the first write. */
    private void prepare() {
        MongoCollection<BsonDocument> meta = collection(META);
        Bson format = eq(ID, "format");
        Optional.ofNullable(meta.find(format).first())
                .ifPresent(found ->
                        HistoryStore.requireKnownFormat(found.getNumber(VERSION).longValue()));
        List<MongoIndexes> indexes = List.of(
                new MongoIndexes(events, MongoRecords.indexes()),
                new MongoIndexes(collection(RECORD_PIECES), Pieces.indexes()),
                new MongoIndexes(segments, MongoSegments.indexes()),
                new MongoIndexes(collection(BLOBS), Pieces.indexes()),
                new MongoIndexes(subscribers.collection, MongoSubscribers.indexes()),
                new MongoIndexes(gaps, List.of(index("gap", true, PARTITION, SEQNO))),
                new MongoIndexes(
                        marks,
                        List.of(
                                index("mark", true, PARTITION, CHANNEL),
                                index("mark_sequence_id", false, PARTITION, SEQNO))));
        indexes.forEach(MongoIndexes::check);
        Migration migration = new Migration(this, database, recordPieces, subscribers);

        updateOrInsert(meta, format, Updates.max(VERSION, FORMAT_VERSION), true);
        indexes.forEach(MongoIndexes::dropReplaced);
        migration.run();
        indexes.forEach(MongoIndexes::create);
    }

    private static IndexModel index(String name, boolean unique, String... fields) {
        return new IndexModel(
                Indexes.ascending(fields), new IndexOptions().name(name).unique(unique));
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

    /** Throws the failure again unless all that went wrong is that some documents exist already. */
    static void requireOnlyDuplicates(MongoBulkWriteException failure) {
        if (failure.getWriteConcernError() != null
                || !failure.getWriteErrors().stream()
                        .allMatch(error -> error.getCategory() == ErrorCategory.DUPLICATE_KEY)) {
            throw failure;
        }
    }

    private static List<UpdateOneModel<BsonDocument>> raising(
            int partition, Collection<ExpiryMark> raised, boolean insert) {
        return raised.stream()
                .map(mark -> new UpdateOneModel<BsonDocument>(
                        and(eq(PARTITION, partition), eq(CHANNEL, mark.getStream()), lt(SEQNO, mark.getSeqno())),
                        setValue(mark.getSeqno(), mark),
                        new UpdateOptions().upsert(insert)))
                .toList();
    }

    static Bson setValue(long seqno, MessageLite value) {
        return Updates.combine(Updates.set(SEQNO, seqno), Updates.set(VALUE, new BsonBinary(value.toByteArray())));
    }

    static <T> T valueOf(BsonDocument document, Parser<T> parser) {
        return Messages.parse(parser, RecordDocuments.bytes(document, VALUE));
    }
}
