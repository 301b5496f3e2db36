package dev.kvstream.history.store.mongo;

import static com.mongodb.client.model.Filters.and;
import static com.mongodb.client.model.Filters.elemMatch;
import static com.mongodb.client.model.Filters.eq;
import static com.mongodb.client.model.Filters.gt;
import static com.mongodb.client.model.Filters.gte;
import static com.mongodb.client.model.Filters.lt;
import static com.mongodb.client.model.Filters.lte;
import static dev.kvstream.history.store.mongo.RecordDocuments.EPOCH_START;
import static dev.kvstream.history.store.mongo.RecordDocuments.PARTITION;
import static dev.kvstream.history.store.mongo.RecordDocuments.TIME_NANOS;
import static dev.kvstream.history.store.mongo.SegmentDocuments.FIRST;
import static dev.kvstream.history.store.mongo.SegmentDocuments.ID;
import static dev.kvstream.history.store.mongo.SegmentDocuments.LAST;
import static dev.kvstream.history.store.mongo.SegmentDocuments.NEGATED_SEQUENCE;
import static dev.kvstream.history.store.mongo.SegmentDocuments.PARTS;
import static dev.kvstream.history.store.mongo.SegmentDocuments.STREAM;
import static dev.kvstream.history.store.mongo.SegmentDocuments.STREAMS;

import com.mongodb.client.FindIterable;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoCursor;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.IndexModel;
import com.mongodb.client.model.IndexOptions;
import com.mongodb.client.model.Indexes;
import com.mongodb.client.model.Projections;
import com.mongodb.client.model.Sorts;
import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.Segment;
import dev.kvstream.history.store.SegmentTable;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Predicate;
import org.bson.BsonDocument;
import org.bson.Document;
import org.bson.conversions.Bson;
import org.bson.types.ObjectId;

/** One partition's documents in the collection {@code segments}. Every query names the index that it must use. */
final class MongoSegments implements SegmentTable {
    static final String COLLECTION = "segments";

    private static final String BY_SEQNO = "sequence_id";
    private static final String BY_STREAM = "stream_sequence_id";
    private static final String BY_SEQUENCE = "stream_sequence";
    private static final String BY_TIME = "time";
    private static final Bson ONLY_FIRST = Projections.fields(Projections.include(FIRST), Projections.excludeId());
    private static final Bson WITHOUT_FRAMES = Projections.exclude(PARTS + "." + SegmentDocuments.FRAMES);

    /** Each query of a scan may fetch this many times the segments of the last, since their sizes vary widely. */
    private static final int GROWTH = 8;

    private static final int MAX_PER_QUERY = 128;

    private final MongoCollection<BsonDocument> collection;
    private final int partition;

    MongoSegments(MongoCollection<BsonDocument> collection, int partition) {
        this.collection = collection;
        this.partition = partition;
    }

    static List<IndexModel> indexes() {
        return List.of(
                index(BY_SEQNO, PARTITION, FIRST, LAST),
                index(BY_STREAM, STREAMS, PARTITION, FIRST, LAST),
                index(BY_SEQUENCE, PARTS + "." + STREAM, PARTITION, PARTS + "." + NEGATED_SEQUENCE),
                index(BY_TIME, PARTITION, TIME_NANOS, FIRST));
    }

    @Override
    public void put(List<Segment> segments) {
        collection.insertMany(segments.stream()
                .map(segment -> SegmentDocuments.toDocument(partition, segment))
                .toList());
    }

    /** A segment may have a hundred bytes or a million, so each query is sized by what those before it brought. */
    @Override
    public void scan(RecordRange range, Predicate<Segment> visitor) {
        long from = Segment.blockStart(range.afterSeqno() + 1);
        long bytes = 1;
        int seen = 0;
        for (int limit = 1; ; ) {
            List<Long> starts = findStarts(range, from, limit);
            if (starts.isEmpty()) {
                return;
            }
            try (MongoCursor<BsonDocument> documents = fetch(range, starts)) {
                while (documents.hasNext()) {
                    BsonDocument document = documents.next();
                    if (!visitor.test(SegmentDocuments.toSegment(document))) {
                        return;
                    }
                    bytes += SegmentDocuments.frameBytesOf(document);
                    seen++;
                }
            }
            if (starts.size() < limit) {
                return;
            }
            from = starts.get(starts.size() - 1) + 1;
            long wanted = Math.min(range.maxRecords() - seen, (range.maxBytes() / 2 - bytes) * seen / bytes + 1);
            limit = (int) Math.max(1, Math.min(wanted, Math.min(MAX_PER_QUERY, GROWTH * limit)));
        }
    }

    /** Of all partitions, which the index gives without a look at any segment. */
    @Override
    public List<String> streams() {
        return collection.distinct(STREAMS, String.class).into(new ArrayList<>());
    }

    @Override
    public OptionalLong findByTime(long timeNanos) {
        return firstSeqnoOf(collection
                .find(and(eq(PARTITION, partition), lt(TIME_NANOS, timeNanos)))
                .hintString(BY_TIME)
                .sort(Sorts.descending(TIME_NANOS, FIRST)));
    }

    @Override
    public OptionalLong firstSeqno() {
        return firstSeqnoOf(
                collection.find(eq(PARTITION, partition)).hintString(BY_SEQNO).sort(Sorts.ascending(FIRST)));
    }

    @Override
    public OptionalLong findBySeqno(String stream, long seqno) {
        return firstSeqnoOf(stream, withFrameOf(Set.of(stream), seqno).sort(Sorts.descending(FIRST)));
    }

    @Override
    public OptionalLong findBySequence(String stream, long sequence) {
        Bson part = elemMatch(PARTS, and(eq(STREAM, stream), gte(NEGATED_SEQUENCE, -sequence)));
        return firstSeqnoOf(
                stream,
                collection
                        .find(and(eq(PARTITION, partition), part))
                        .hintString(BY_SEQUENCE)
                        .projection(WITHOUT_FRAMES));
    }

    @Override
    public List<Outline> outlines(Set<String> streams, long throughSeqno, int limit) {
        return withFrameOf(streams, throughSeqno)
                .sort(Sorts.ascending(FIRST))
                .limit(limit)
                .map(SegmentDocuments::toOutline)
                .into(new ArrayList<>());
    }

    @Override
    public void delete(List<Outline> segments) {
        collection.deleteMany(Filters.in(
                ID, segments.stream().map(segment -> new ObjectId(segment.id())).toList()));
    }

    @Override
    public Optional<Segment> load(Outline segment) {
        return Optional.ofNullable(collection.find(unchanged(segment)).first()).map(SegmentDocuments::toSegment);
    }

    /** The segment keeps its first and last seqnos, since a scan under way could miss one that moved in an index. */
    @Override
    public boolean replace(Outline segment, Segment rest) {
        BsonDocument fields = SegmentDocuments.toDocument(partition, rest);
        fields.keySet().removeAll(Set.of(FIRST, LAST));
        return collection
                        .updateOne(unchanged(segment), new BsonDocument("$set", fields))
                        .getMatchedCount()
                > 0;
    }

    @Override
    public void deleteSuperseded(long epochStart) {
        collection.deleteMany(and(
                eq(PARTITION, partition),
                gte(FIRST, Segment.blockStart(epochStart)),
                gte(LAST, epochStart),
                lt(EPOCH_START, epochStart)));
    }

    /** A segment only ever loses frames, so its count shows whether it has changed. */
    private static Bson unchanged(Outline segment) {
        return and(eq(ID, new ObjectId(segment.id())), eq(SegmentDocuments.COUNT, segment.count()));
    }

    /**
     * The first seqnos of the next segments that may be wanted, from the index alone. A query that merged several streams' keys
     * and then read the documents would skip a segment that a rewrite took one of those streams from meanwhile.
     */
    private List<Long> findStarts(RecordRange range, long fromSeqno, int limit) {
        Bson overlapping = and(
                eq(PARTITION, partition),
                gte(FIRST, fromSeqno),
                lte(FIRST, range.throughSeqno()),
                gt(LAST, range.afterSeqno()));
        return collection
                .find(and(hasAnyOf(range.channels()), overlapping))
                .hintString(range.channels().isEmpty() ? BY_SEQNO : BY_STREAM)
                .projection(ONLY_FIRST)
                .sort(Sorts.ascending(FIRST))
                .limit(limit)
                .map(segment -> segment.getInt64(FIRST).getValue())
                .into(new ArrayList<>());
    }

    /** The cursor brings at most 16 MiB at a time. */
    private MongoCursor<BsonDocument> fetch(RecordRange range, List<Long> starts) {
        return collection
                .find(and(
                        eq(PARTITION, partition),
                        Filters.in(FIRST, starts),
                        gt(LAST, range.afterSeqno()),
                        gte(EPOCH_START, range.epochStart()),
                        hasAnyOf(range.channels())))
                .hintString(BY_SEQNO)
                .projection(range.channels().isEmpty() ? null : onlyPartsOf(range.channels()))
                .sort(Sorts.ascending(FIRST))
                .batchSize(2 * MAX_PER_QUERY)
                .cursor();
    }

    private static Bson hasAnyOf(Set<String> streams) {
        return streams.isEmpty() ? Filters.empty() : Filters.in(STREAMS, streams);
    }

    private FindIterable<BsonDocument> withFrameOf(Set<String> streams, long throughSeqno) {
        return collection
                .find(and(
                        Filters.in(STREAMS, streams),
                        eq(PARTITION, partition),
                        lte(FIRST, throughSeqno),
                        elemMatch(PARTS, and(Filters.in(STREAM, streams), lte(FIRST, throughSeqno)))))
                .hintString(BY_STREAM)
                .projection(WITHOUT_FRAMES);
    }

    /** The query's index has the field, so no segment is read. */
    private static OptionalLong firstSeqnoOf(FindIterable<BsonDocument> segments) {
        BsonDocument found = segments.projection(ONLY_FIRST).first();
        return found == null
                ? OptionalLong.empty()
                : OptionalLong.of(found.getInt64(FIRST).getValue());
    }

    private static OptionalLong firstSeqnoOf(String stream, FindIterable<BsonDocument> segments) {
        BsonDocument found = segments.first();
        return found == null ? OptionalLong.empty() : OptionalLong.of(SegmentDocuments.firstSeqnoOf(stream, found));
    }

    /** The names are a literal, since one that starts with a dollar would otherwise be an expression. */
    private static Bson onlyPartsOf(Set<String> streams) {
        Document isWanted =
                new Document("$in", List.of("$$this." + STREAM, new Document("$literal", List.copyOf(streams))));
        return Projections.fields(
                Projections.include(EPOCH_START, FIRST, LAST, SegmentDocuments.EXHAUSTIVE),
                new Document(
                        PARTS, new Document("$filter", new Document("input", "$" + PARTS).append("cond", isWanted))));
    }

    private static IndexModel index(String name, String... fields) {
        return new IndexModel(Indexes.ascending(fields), new IndexOptions().name(name));
    }
}
