package dev.kvstream.protocol.batch;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/**
 * Walks token ids of mixed lengths with a state machine that takes one step for each byte. The next byte's address does
 * not depend on the last byte, so a step costs about one cycle and there is no branch to mispredict.
 *
 * <p>A state is a bit offset. Each byte value has a long that holds, at every state's offset, the state that follows.
 */
final class TokenAutomaton {
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);
    private static final int STATE_BITS = 6;
    private static final int STATE_MASK = (1 << STATE_BITS) - 1;

    /** The four states before this one are inside an id, with 1 to 4 bytes to come. */
    private static final int NOT_AN_ID = 4 * STATE_BITS;

    /** The only odd state, so that a state's low bit counts ids. */
    private static final int BETWEEN_IDS = 5 * STATE_BITS + 1;

    private static final long[] TRANSITIONS = new long[256];

    /** By an id's length in bytes: which bits of the eight bytes that end with it are its value. */
    private static final long[] VALUE_MASKS = {0, 0xFF, 0xFF, 0xFFFF, 0, 0xFFFF_FFFFL};

    static {
        for (int value = 0; value < TRANSITIONS.length; value++) {
            long row = ((long) NOT_AN_ID << NOT_AN_ID) | (stateAfterFirst(value) << BETWEEN_IDS);
            for (int toCome = 1; toCome <= Integer.BYTES; toCome++) {
                row |= stateWith(toCome - 1) << stateWith(toCome);
            }
            TRANSITIONS[value] = row;
        }
    }

    private TokenAutomaton() {}

    /**
     * Passes over the ids that start in the next {@code window} bytes, and returns how many there were. If anything but an
     * unsigned integer of at most 32 bits starts there, it returns 0 and does not move the reader.
     */
    static int skip(byte[] bytes, PackReader in, int window) {
        int start = in.position();
        int end = start + Math.min(window, bytes.length - start);
        long state = BETWEEN_IDS;
        int count = 0;
        for (int at = start; at < end; at++) {
            state = TRANSITIONS[bytes[at] & 0xFF] >>> state;
            count += (int) state & 1;
        }
        int last = (int) state & STATE_MASK;
        if (last == NOT_AN_ID) {
            return 0;
        }
        boolean insideId = last != BETWEEN_IDS;
        in.advance(end - start + (insideId ? 1 + last / STATE_BITS : 0));
        return insideId ? count + 1 : count;
    }

    /**
     * Reads the ids that end in the next {@code window} bytes, up to the first value of another kind, and returns how many
     * there were. The array must have room for {@code window} of them, and eight bytes must precede the reader.
     */
    static int read(byte[] bytes, PackReader in, int window, long[] into, int index) {
        int start = in.position();
        int end = start + Math.min(window, bytes.length - start);
        long state = BETWEEN_IDS;
        int next = index;
        // The first pass notes where each id's last byte is, and the second replaces that with the id.
        for (int at = start; at < end; at++) {
            state = TRANSITIONS[bytes[at] & 0xFF] >>> state;
            into[next] = at;
            next += (int) state & 1;
        }
        int previous = start - 1;
        for (int i = index; i < next; i++) {
            int last = (int) into[i];
            into[i] = (long) LONGS.get(bytes, last + 1 - Long.BYTES) & VALUE_MASKS[last - previous];
            previous = last;
        }
        in.returnTo(previous + 1);
        return next - index;
    }

    private static long stateAfterFirst(int first) {
        return switch (first) {
            case 0xCC -> stateWith(Byte.BYTES);
            case 0xCD -> stateWith(Short.BYTES);
            case 0xCE -> stateWith(Integer.BYTES);
            default -> first < 0x80 ? BETWEEN_IDS : NOT_AN_ID;
        };
    }

    private static long stateWith(int bytesToCome) {
        return bytesToCome == 0 ? BETWEEN_IDS : (bytesToCome - 1L) * STATE_BITS;
    }
}
