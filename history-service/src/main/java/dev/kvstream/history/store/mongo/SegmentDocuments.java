package dev.kvstream.history.store.mongo;

import static dev.kvstream.history.store.mongo.RecordDocuments.EPOCH_START;
import static dev.kvstream.history.store.mongo.RecordDocuments.PARTITION;
import static dev.kvstream.history.store.mongo.RecordDocuments.TIME_NANOS;

import dev.kvstream.history.store.Segment;
import dev.kvstream.history.store.SegmentParser;
import dev.kvstream.history.store.SegmentTable;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuffer;
import dev.kvstream.log.frame.RecordType;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.BsonInvalidOperationException;
import org.bson.BsonString;
import org.bson.BsonValue;

/** A segment as a document of {@code segments}. */
final class SegmentDocuments {
    static final String ID = "_id";

    /** The segment and each of its parts have these two. */
    static final String FIRST = "first_sequence_id";

    static final String LAST = "last_sequence_id";
    static final String EXHAUSTIVE = "exhaustive";
    static final String COUNT = "count";

    /** The parts' streams again, since MongoDB lists an index's distinct values only for a field at the top. */
    static final String STREAMS = "streams";

    static final String PARTS = "parts";
    static final String STREAM = "stream";

    /** Minus the part's first sequence. MongoDB cannot sort by an index of an array, and walks one only upwards. */
    static final String NEGATED_SEQUENCE = "negated_sequence";

    static final String FRAMES = "frames";

    private static final String LAST_SEQUENCE = "last_sequence";
    private static final String LAST_TIME_NANOS = "last_time_nanos";

    private SegmentDocuments() {}

    static BsonDocument toDocument(int partition, Segment segment) {
        BsonArray streams = new BsonArray();
        BsonArray parts = new BsonArray();
        segment.parts().forEach((stream, frames) -> {
            Frame last = frames.get(frames.size() - 1);
            streams.add(new BsonString(stream));
            parts.add(new BsonDocument(STREAM, new BsonString(stream))
                    .append(FIRST, new BsonInt64(frames.get(0).seqno()))
                    .append(LAST, new BsonInt64(last.seqno()))
                    .append(LAST_SEQUENCE, new BsonInt64(last.sequence()))
                    .append(LAST_TIME_NANOS, new BsonInt64(last.timeNanos()))
                    .append(NEGATED_SEQUENCE, new BsonInt64(-frames.get(0).sequence()))
                    .append(FRAMES, new BsonBinary(FrameBuffer.encode(frames))));
        });
        return new BsonDocument(PARTITION, new BsonInt32(partition))
                .append(FIRST, new BsonInt64(segment.firstSeqno()))
                .append(LAST, new BsonInt64(segment.lastSeqno()))
                .append(TIME_NANOS, new BsonInt64(segment.timeNanos()))
                .append(EPOCH_START, new BsonInt64(segment.epochStart()))
                .append(EXHAUSTIVE, BsonBoolean.valueOf(segment.exhaustive()))
                .append(COUNT, new BsonInt32(segment.count()))
                .append(STREAMS, streams)
                .append(PARTS, parts);
    }

    /** Throws {@link IllegalStateException} if the document is damaged. */
    static Segment toSegment(BsonDocument document) {
        long firstSeqno = 0;
        try {
            firstSeqno = document.getInt64(FIRST).getValue();
            SegmentParser parser =
                    new SegmentParser(firstSeqno, document.getInt64(LAST).getValue());
            for (BsonDocument part : partsOf(document)) {
                parser.addPart(streamOf(part), part.getBinary(FRAMES).getData());
            }
            return parser.finish(
                    document.getInt64(EPOCH_START).getValue(),
                    document.getBoolean(EXHAUSTIVE).getValue());
        } catch (BsonInvalidOperationException e) {
            throw SegmentParser.damageAt(firstSeqno, String.valueOf(e.getMessage()));
        }
    }

    static SegmentTable.Outline toOutline(BsonDocument document) {
        List<Frame> lastFrames = partsOf(document).stream()
                .map(part -> Frame.builder(RecordType.BATCH, streamOf(part))
                        .seqno(part.getInt64(LAST).getValue())
                        .sequence(part.getInt64(LAST_SEQUENCE).getValue())
                        .timeNanos(part.getInt64(LAST_TIME_NANOS).getValue())
                        .build())
                .toList();
        return new SegmentTable.Outline(
                document.getObjectId(ID).getValue().toHexString(),
                lastFrames,
                document.getInt32(COUNT).getValue());
    }

    /** The first seqno of a stream that the segment has. */
    static long firstSeqnoOf(String stream, BsonDocument document) {
        return partsOf(document).stream()
                .filter(part -> streamOf(part).equals(stream))
                .findFirst()
                .orElseThrow()
                .getInt64(FIRST)
                .getValue();
    }

    static long frameBytesOf(BsonDocument document) {
        return partsOf(document).stream()
                .mapToLong(part -> part.getBinary(FRAMES).getData().length)
                .sum();
    }

    private static List<BsonDocument> partsOf(BsonDocument document) {
        return document.getArray(PARTS).stream().map(BsonValue::asDocument).toList();
    }

    private static String streamOf(BsonDocument part) {
        return part.getString(STREAM).getValue();
    }
}
