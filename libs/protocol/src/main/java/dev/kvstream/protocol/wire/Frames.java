package dev.kvstream.protocol.wire;

import dev.kvstream.protocol.MalformedException;
import java.nio.ByteBuffer;

/** The frames that the live and the replay sockets share. */
public final class Frames {
    /** Eight 0xFF bytes, which end a replay. */
    public static final long END = -1;

    private Frames() {}

    public static byte[] sequence(long sequence) {
        return ByteBuffer.allocate(Long.BYTES).putLong(sequence).array();
    }

    /** Reads a batch's number, or throws {@link MalformedException}. */
    public static long readSequence(byte[] frame) {
        if (frame.length != Long.BYTES) {
            throw new MalformedException("sequence: the frame has " + frame.length + " bytes, not 8");
        }
        long sequence = ByteBuffer.wrap(frame).getLong();
        if (sequence < 0 || sequence == Long.MAX_VALUE) {
            throw new MalformedException("sequence: " + Long.toUnsignedString(sequence) + " is out of range");
        }
        return sequence;
    }

    static boolean isEnd(byte[] frame) {
        return frame.length == Long.BYTES && ByteBuffer.wrap(frame).getLong() == END;
    }
}
