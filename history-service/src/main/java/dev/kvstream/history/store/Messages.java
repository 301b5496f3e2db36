package dev.kvstream.history.store;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Parser;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.StoredRecord;
import dev.kvstream.api.internal.StoredRecordOrBuilder;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuilder;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.state.Checkpoint;

/** Reads the protocol messages that stores keep. */
public final class Messages {
    private Messages() {}

    public static <T> T parse(Parser<T> parser, ByteString bytes) {
        try {
            return parser.parseFrom(bytes);
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalStateException("The history store holds a damaged value", e);
        }
    }

    public static <T> T parse(Parser<T> parser, Frame record) {
        return parse(parser, ByteStrings.payloadOf(record));
    }

    public static <T> T parse(Parser<T> parser, byte[] bytes, int offset) {
        return parse(parser, UnsafeByteOperations.unsafeWrap(bytes, offset, bytes.length - offset));
    }

    /** A record in the form in which it is stored alone. */
    public static StoredRecord toMessage(Frame record) {
        StoredRecord.Builder message = StoredRecord.newBuilder()
                .setSeqno(record.seqno())
                .setType(record.type().id())
                .setStream(record.stream())
                .setTimeNanos(record.timeNanos())
                .setTxnId(record.txnId())
                .setSequence(record.sequence())
                .setCount(record.count())
                .setPayload(ByteStrings.payloadOf(record))
                .setClears(record.clears())
                .setFormat(record.format())
                .setKeyNotes(UnsafeByteOperations.unsafeWrap(record.keyNotes()))
                .setHashesTokens(record.hashesTokens())
                .setTokenHashes(UnsafeByteOperations.unsafeWrap(record.tokenHashes()));
        if (record.hasScope()) {
            message.setScopeId((int) record.scopeId());
        }
        return (record.hasSourceSequence() ? message.setSourceSequence(record.sourceSequence()) : message).build();
    }

    public static FrameBuilder toFrame(StoredRecordOrBuilder message) {
        FrameBuilder record = Frame.builder(RecordType.ofId(message.getType()), message.getStream())
                .seqno(message.getSeqno())
                .timeNanos(message.getTimeNanos())
                .scopeId(message.hasScopeId() ? Integer.toUnsignedLong(message.getScopeId()) : Frame.NO_SCOPE)
                .txnId(message.getTxnId())
                .sequence(message.getSequence())
                .count(message.getCount())
                .payload(ByteStrings.arrayOf(message.getPayload()))
                .clears(message.getClears())
                .format(message.getFormat())
                .keyNotes(message.getKeyNotes().toByteArray())
                .hashesTokens(message.getHashesTokens())
                .tokenHashes(message.getTokenHashes().toByteArray());
        return message.hasSourceSequence() ? record.sourceSequence(message.getSourceSequence()) : record;
    }

    public static PartitionCheckpoint checkpoint(ByteString bytes) {
        try {
            return Checkpoint.decode(bytes.toByteArray());
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalStateException("History's copy of a partition's state is damaged", e);
        }
    }
}
