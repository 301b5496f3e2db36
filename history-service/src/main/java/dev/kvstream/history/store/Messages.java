package dev.kvstream.history.store;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Parser;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.PartitionCheckpoint;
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

    public static <T> T parse(Parser<T> parser, byte[] bytes, int offset) {
        return parse(parser, UnsafeByteOperations.unsafeWrap(bytes, offset, bytes.length - offset));
    }

    public static PartitionCheckpoint checkpoint(ByteString bytes) {
        try {
            return Checkpoint.decode(bytes.toByteArray());
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalStateException("History's copy of a partition's state is damaged", e);
        }
    }
}
