package dev.kvstream.log;

import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.LogRecordOrBuilder;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.ring.Descriptor;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * How a log record sits in the ring. The descriptor's flags are:
 *
 * <pre>
 * bit 0     the source sequence is set
 * bit 1     the batch clears its stream
 * bit 2     the payload is the batch, then key notes, then their length as a little-endian u32
 * bits 4-6  the format of the batch's events
 * </pre>
 */
public final class RecordLayout {
    private static final int HAS_SOURCE_SEQUENCE = 1;
    private static final int CLEARS = 2;
    private static final int HAS_NOTES = 4;
    private static final int FORMAT_SHIFT = 4;
    private static final int FORMAT_MASK = 7;

    private RecordLayout() {}

    /** Whether consumers never see records of that type. */
    public static boolean isInternal(int type) {
        return type >= RecordType.RECORD_TYPE_STREAM_DEFINED_VALUE;
    }

    public static int payloadBytes(LogRecordOrBuilder record) {
        int notes = record.getKeyNotes().size();
        return record.getPayload().size() + (notes == 0 ? 0 : notes + Integer.BYTES);
    }

    /** Fills the descriptor, and the start of a buffer that has room for {@link #payloadBytes}. */
    public static void write(LogRecord record, int flowId, Descriptor descriptor, byte[] payload) {
        int flags = (record.hasSourceSequence() ? HAS_SOURCE_SEQUENCE : 0)
                | (record.getClears() ? CLEARS : 0)
                | (record.getKeyNotes().isEmpty() ? 0 : HAS_NOTES)
                | record.getFormat() << FORMAT_SHIFT;
        descriptor.clear().type(record.getTypeValue()).flowId(flowId).flags(flags);
        descriptor.txnId(record.getTxnId()).epochNanos(record.getTimeNanos()).count(record.getCount());
        descriptor.sequence(record.getSequence()).sourceSequence(record.getSourceSequence());

        ByteBuffer buffer = ByteBuffer.wrap(payload).order(ByteOrder.LITTLE_ENDIAN);
        record.getPayload().copyTo(buffer);
        if (!record.getKeyNotes().isEmpty()) {
            record.getKeyNotes().copyTo(buffer);
            buffer.putInt(record.getKeyNotes().size());
        }
    }

    /** The payload in place, without any key notes. */
    public static ByteBuffer withoutNotes(Descriptor descriptor, ByteBuffer payload) {
        if ((descriptor.flags() & HAS_NOTES) == 0) {
            return payload;
        }
        int end = payload.limit() - Integer.BYTES;
        return payload.limit(end - payload.order(ByteOrder.LITTLE_ENDIAN).getInt(end));
    }

    /** The record's fields, without its payload. */
    static LogRecord.Builder readFields(Descriptor descriptor, String stream) {
        LogRecord.Builder record = LogRecord.newBuilder()
                .setSeqno(descriptor.seqno())
                .setTypeValue(descriptor.type())
                .setStream(stream)
                .setTimeNanos(descriptor.epochNanos())
                .setTxnId(descriptor.txnId())
                .setSequence(descriptor.sequence())
                .setCount(descriptor.count())
                .setClears((descriptor.flags() & CLEARS) != 0)
                .setFormat(descriptor.flags() >> FORMAT_SHIFT & FORMAT_MASK);
        if ((descriptor.flags() & HAS_SOURCE_SEQUENCE) != 0) {
            record.setSourceSequence(descriptor.sourceSequence());
        }
        return record;
    }

    /** Adds the payload to the record, which keeps the array. */
    static void readPayload(Descriptor descriptor, byte[] payload, LogRecord.Builder record) {
        int end = payload.length;
        if ((descriptor.flags() & HAS_NOTES) != 0) {
            int notes = ByteBuffer.wrap(payload).order(ByteOrder.LITTLE_ENDIAN).getInt(end - Integer.BYTES);
            end -= Integer.BYTES + notes;
            record.setKeyNotes(UnsafeByteOperations.unsafeWrap(payload, end, notes));
        }
        record.setPayload(UnsafeByteOperations.unsafeWrap(payload, 0, end));
    }
}
