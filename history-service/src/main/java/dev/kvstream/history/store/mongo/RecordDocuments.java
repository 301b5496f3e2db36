package dev.kvstream.history.store.mongo;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.StoredRecord;
import dev.kvstream.history.store.Messages;
import dev.kvstream.log.Channels;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.service.CloudEvents;
import java.util.concurrent.TimeUnit;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.BsonNull;
import org.bson.BsonString;

/** A log record as a document of {@code eventhistory}. */
final class RecordDocuments {
    static final String PARTITION = "partition";
    static final String SEQNO = "sequence_id";
    static final String CHANNEL = "channel";
    static final String TIMESTAMP = "timestamp";
    static final String TIME_NANOS = "time_nanos";
    static final String EPOCH_START = "epoch_start";
    static final String TYPE = "type";
    static final String SEQUENCE = "sequence";
    static final String PAYLOAD = "payload";
    static final String KEY_NOTES = "key_notes";
    /** Set instead of the two above when they are too large for a document, and the whole record is in pieces. */
    static final String IN_PIECES = "in_pieces";

    /** Set where it is not the channel. */
    private static final String STREAM = "stream";

    /** Past this, a CloudEvent's data is only in its payload. */
    private static final int MAX_COPIED_BYTES = 256 << 10;

    private static final String SOURCE_SEQUENCE = "source_sequence";
    private static final String SCOPE_ID = "scope_id";
    private static final String TXN_ID = "txn_id";
    private static final String COUNT = "count";
    private static final String CLEARS = "clears";
    private static final String FORMAT = "format";

    private RecordDocuments() {}

    /** A document has no fields for what a batch of a hashed stream adds. Such a batch is here only if no segment takes it. */
    static boolean needsPieces(Frame record) {
        return record.encodedLength() > Pieces.PIECE_BYTES || record.hashesTokens();
    }

    static BsonDocument toDocument(int partition, long epochStart, Frame record, boolean inPieces) {
        String channel = Channels.of(record);
        BsonDocument document = new BsonDocument(PARTITION, new BsonInt32(partition))
                .append(SEQNO, new BsonInt64(record.seqno()))
                .append(CHANNEL, new BsonString(channel))
                .append(TIMESTAMP, new BsonDateTime(TimeUnit.NANOSECONDS.toMillis(record.timeNanos())))
                .append(TIME_NANOS, new BsonInt64(record.timeNanos()))
                .append(EPOCH_START, new BsonInt64(epochStart))
                .append(TYPE, new BsonInt32(record.type().id()))
                .append(SEQUENCE, new BsonInt64(record.sequence()))
                .append(TXN_ID, new BsonInt32(record.txnId()))
                .append(COUNT, new BsonInt32(record.count()))
                .append(CLEARS, BsonBoolean.valueOf(record.clears()))
                .append(FORMAT, new BsonInt32(record.format()));
        if (record.hasSourceSequence()) {
            document.append(SOURCE_SEQUENCE, new BsonInt64(record.sourceSequence()));
        }
        if (record.hasScope()) {
            document.append(SCOPE_ID, new BsonInt64(record.scopeId()));
        }
        if (!channel.equals(record.stream())) {
            document.append(STREAM, new BsonString(record.stream()));
        }
        if (record.type() == RecordType.CLOUD_EVENT) {
            String owner = CloudEvents.headingOf(record).owner();
            document.append(CloudEvents.OWNER, owner == null ? BsonNull.VALUE : new BsonString(owner));
            if (record.payloadLength() <= MAX_COPIED_BYTES) {
                document.append(CloudEvents.DATA, EventData.copyOf(record));
            }
        }
        if (inPieces) {
            return document.append(IN_PIECES, BsonBoolean.TRUE);
        }
        if (record.hasKeyNotes()) {
            document.append(KEY_NOTES, new BsonBinary(record.keyNotes()));
        }
        return document.append(PAYLOAD, new BsonBinary(record.payload()));
    }

    /** Has a payload only if the document does. */
    static Frame toRecord(BsonDocument document) {
        StoredRecord.Builder record = StoredRecord.newBuilder()
                .setSeqno(document.getInt64(SEQNO).getValue())
                .setStream(
                        document.getString(STREAM, document.getString(CHANNEL)).getValue())
                .setTimeNanos(document.getInt64(TIME_NANOS).getValue())
                .setType(document.getInt32(TYPE).getValue())
                .setSequence(document.getInt64(SEQUENCE).getValue())
                .setTxnId(document.getInt32(TXN_ID).getValue())
                .setCount(document.getInt32(COUNT).getValue())
                .setClears(document.getBoolean(CLEARS).getValue())
                .setFormat(document.getInt32(FORMAT).getValue())
                .setPayload(bytes(document, PAYLOAD))
                .setKeyNotes(bytes(document, KEY_NOTES));
        if (document.containsKey(SOURCE_SEQUENCE)) {
            record.setSourceSequence(document.getInt64(SOURCE_SEQUENCE).getValue());
        }
        if (document.containsKey(SCOPE_ID)) {
            record.setScopeId(document.getInt64(SCOPE_ID).intValue());
        }
        return Messages.toFrame(record).build();
    }

    static ByteString bytes(BsonDocument document, String field) {
        return document.containsKey(field)
                ? UnsafeByteOperations.unsafeWrap(document.getBinary(field).getData())
                : ByteString.EMPTY;
    }
}
