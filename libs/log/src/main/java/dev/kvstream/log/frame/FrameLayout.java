package dev.kvstream.log.frame;

import dev.kvstream.ring.Descriptor;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * The bytes of a frame outside the ring, where frames lie end to end. A flow id means something only in its own ring, so
 * the stream's name goes with each frame, and any choice of frames can be sent or stored as it is.
 *
 * <pre>| the ring's descriptor:64 | length of the name, little-endian:2 | the stream's name, UTF-8 | body |</pre>
 *
 * The body is the record's payload in the ring. The descriptor's flags are:
 *
 * <pre>
 * bit 0     the source sequence is set
 * bit 1     the batch clears its stream
 * bit 2     the body is the batch, then notes, then their length as a little-endian u32
 * bit 3     the batch's stream hashes its tokens, so history must not be given them
 * bits 4-6  the format of the batch's events
 * bit 7     in the ring, the record's tag is the id of its scope
 * </pre>
 *
 * With bit 3, the notes have more than the key notes. The token hashes are empty unless tokens are withheld:
 *
 * <pre>| key notes | token hashes | length of the token hashes:4 |</pre>
 *
 * A payload offset means nothing outside the ring, so a frame has its scope in that field: the top bit is set, and the low
 * 32 bits are the scope's id. No offset in a ring has that bit, so a frame of an earlier release has no scope.
 */
public final class FrameLayout {
    static final int NAME_LENGTH_OFFSET = Descriptor.BYTES;
    static final int NAME_OFFSET = NAME_LENGTH_OFFSET + Short.BYTES;

    static final int HAS_SOURCE_SEQUENCE = 1;
    static final int CLEARS = 2;
    static final int HAS_NOTES = 4;
    static final int HASHES_TOKENS = 8;
    static final int FORMAT_SHIFT = 4;
    static final int FORMAT_MASK = 7;
    static final int HAS_SCOPE = 0x80;

    private static final int SCOPE_OFFSET = 32;
    private static final VarHandle WORDS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    private FrameLayout() {}

    /** Narrows a body in place to its payload, without any notes. */
    public static ByteBuffer withoutNotes(Descriptor descriptor, ByteBuffer body) {
        return (descriptor.flags() & HAS_NOTES) == 0 ? body : body.limit(payloadEnd(body));
    }

    /** Where the payload ends in a body that has notes and ends at the buffer's limit. */
    static int payloadEnd(ByteBuffer body) {
        int notesEnd = body.limit() - Integer.BYTES;
        return notesEnd - body.order(ByteOrder.LITTLE_ENDIAN).getInt(notesEnd);
    }

    /** Whether the lengths at the end of a body, which the array must hold whole, stay within that body. */
    static boolean notesFit(Descriptor descriptor, byte[] bytes, int bodyOffset) {
        if ((descriptor.flags() & HAS_NOTES) == 0 || descriptor.length() == 0) {
            return true;
        }
        int end = bodyOffset + descriptor.length();
        int notes = trailerLength(bytes, end, descriptor.length());
        if (notes < 0 || (descriptor.flags() & HASHES_TOKENS) == 0) {
            return notes >= 0;
        }
        return trailerLength(bytes, end - Integer.BYTES, notes) >= 0;
    }

    /** The length that {@link #withTrailer} put at the end of that many bytes, or a negative number if it cannot be one. */
    private static int trailerLength(byte[] bytes, int end, int available) {
        if (available < Integer.BYTES) {
            return -1;
        }
        int length = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).getInt(end - Integer.BYTES);
        return length <= available - Integer.BYTES ? length : -1;
    }

    /** The first bytes, then the second, and then the length of the second as a little-endian u32. */
    static byte[] withTrailer(byte[] first, byte[] trailer) {
        return ByteBuffer.allocate(first.length + trailer.length + Integer.BYTES)
                .order(ByteOrder.LITTLE_ENDIAN)
                .put(first)
                .put(trailer)
                .putInt(trailer.length)
                .array();
    }

    static long scopeId(byte[] bytes, int frameOffset) {
        long word = (long) WORDS.get(bytes, frameOffset + SCOPE_OFFSET);
        return word < 0 ? Integer.toUnsignedLong((int) word) : Frame.NO_SCOPE;
    }

    static void putScopeId(byte[] bytes, int frameOffset, long scopeId) {
        WORDS.set(bytes, frameOffset + SCOPE_OFFSET, scopeId == Frame.NO_SCOPE ? 0L : Long.MIN_VALUE | scopeId);
    }

    static int nameLength(byte[] bytes, int frameOffset) {
        int at = frameOffset + NAME_LENGTH_OFFSET;
        return (bytes[at] & 0xFF) | (bytes[at + 1] & 0xFF) << Byte.SIZE;
    }

    static void putName(byte[] bytes, int frameOffset, byte[] name) {
        bytes[frameOffset + NAME_LENGTH_OFFSET] = (byte) name.length;
        bytes[frameOffset + NAME_LENGTH_OFFSET + 1] = (byte) (name.length >>> Byte.SIZE);
        System.arraycopy(name, 0, bytes, frameOffset + NAME_OFFSET, name.length);
    }
}
