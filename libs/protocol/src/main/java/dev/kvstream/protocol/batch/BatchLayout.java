package dev.kvstream.protocol.batch;

import java.nio.ByteBuffer;
import org.msgpack.core.MessagePack.Code;

/**
 * The bytes of a batch that kvstream writes.
 *
 * <pre>| array of 2 or 3:1 | float 64:1 | timestamp:8 | array header:1, 3 or 5 | events | rank, if it has one |</pre>
 */
final class BatchLayout {
    /** Rank 0 as MessagePack. */
    static final byte[] FIRST_RANK = {0};

    static final byte[] NO_RANK = {};

    private static final int TIMESTAMP_OFFSET = 2;
    private static final int COUNT_OFFSET = TIMESTAMP_OFFSET + Double.BYTES;

    private BatchLayout() {}

    /** A payload that is complete but for its timestamp and the bytes of its events. */
    static byte[] allocate(int events, int eventBytes, byte[] packedRank) {
        ByteBuffer batch = ByteBuffer.allocate(eventsOffset(events) + eventBytes + packedRank.length);
        batch.put((byte) (Code.FIXARRAY_PREFIX | (packedRank.length == 0 ? 2 : 3)));
        batch.put(Code.FLOAT64).position(COUNT_OFFSET);
        if (events < 1 << 4) {
            batch.put((byte) (Code.FIXARRAY_PREFIX | events));
        } else if (events < 1 << 16) {
            batch.put(Code.ARRAY16).putShort((short) events);
        } else {
            batch.put(Code.ARRAY32).putInt(events);
        }
        return batch.put(batch.position() + eventBytes, packedRank).array();
    }

    /** Where the first event starts in a batch of that many. */
    static int eventsOffset(int events) {
        return COUNT_OFFSET + (events < 1 << 4 ? 1 : events < 1 << 16 ? 1 + Short.BYTES : 1 + Integer.BYTES);
    }

    /** Returns the payload. */
    static byte[] setTimestamp(byte[] payload, double timestamp) {
        return ByteBuffer.wrap(payload).putDouble(TIMESTAMP_OFFSET, timestamp).array();
    }
}
