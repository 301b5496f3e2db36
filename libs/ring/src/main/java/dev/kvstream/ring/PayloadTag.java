package dev.kvstream.ring;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * A 32-bit number that a writer may put directly after a record's payload. The record's length does not count it, so a
 * reader that does not ask for it never sees it. It is little-endian:
 *
 * <pre>0 the tag u32   4 the complement of the tag, exclusive or the record's checksum, u32</pre>
 */
final class PayloadTag {
    static final int BYTES = Long.BYTES;

    private PayloadTag() {}

    static void put(ByteBuffer segment, int offset, int tag, Descriptor record) {
        long word = Integer.toUnsignedLong(tag) | (long) (~tag ^ record.checksum()) << Integer.SIZE;
        segment.putLong(offset, segment.order() == ByteOrder.LITTLE_ENDIAN ? word : Long.reverseBytes(word));
    }

    /** Reads from a little-endian view of a segment. Returns {@link RingReader#NO_TAG} if the two halves disagree. */
    static long get(ByteBuffer view, int offset, Descriptor record) {
        long word = view.getLong(offset);
        int tag = (int) word;
        return (int) (word >>> Integer.SIZE) == (~tag ^ record.checksum())
                ? Integer.toUnsignedLong(tag)
                : RingReader.NO_TAG;
    }
}
