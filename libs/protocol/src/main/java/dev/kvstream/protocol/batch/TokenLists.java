package dev.kvstream.protocol.batch;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/**
 * Passes over and reads lists of token ids, which are most of an engine's bytes. An id takes 1, 2, 3 or 5 bytes. A branch
 * on that is quickest while nearly all take 3, and is otherwise often mispredicted. So a long list is read a sample at a
 * time with branches, and after a sample of mixed lengths the {@link TokenAutomaton} takes a turn.
 */
final class TokenLists {
    private static final VarHandle SHORTS = MethodHandles.byteArrayViewVarHandle(short[].class, ByteOrder.BIG_ENDIAN);
    private static final int U16_BYTES = 1 + Short.BYTES;
    private static final int SAMPLE_IDS = 64;

    /** A sample is mixed if more of its ids than this have another length. */
    private static final int MAX_ODD_IDS = 3;

    private static final int WINDOW_BYTES = 4096;

    private TokenLists() {}

    /** Passes over up to that many unsigned integers of at most 32 bits, and returns how many there were. */
    static int skip(byte[] bytes, PackReader in, int most) {
        int count = 0;
        while (count < most) {
            int sampleEnd = count + Math.min(most - count, SAMPLE_IDS);
            int at = in.position();
            int odd = 0;
            for (; count < sampleEnd; count++) {
                int first = bytes[at];
                if (first == (byte) 0xCD) {
                    at += U16_BYTES;
                } else if (first >= 0 || first == (byte) 0xCE || first == (byte) 0xCC) {
                    at += FirstBytes.widthOf((byte) first);
                    odd++;
                } else {
                    break;
                }
            }
            in.advance(at - in.position());
            if (count < sampleEnd) {
                break;
            }
            // An id has at least one byte, so a window of as many bytes as there are ids left stays inside the list.
            if (odd > MAX_ODD_IDS && most - count >= SAMPLE_IDS) {
                count += TokenAutomaton.skip(bytes, in, Math.min(most - count, WINDOW_BYTES));
            }
        }
        return count;
    }

    /** Reads that many integers of any kind into the start of the array. */
    static void read(byte[] bytes, PackReader in, long[] into, int count) {
        int i = 0;
        while (i < count) {
            int sampleEnd = i + Math.min(count - i, SAMPLE_IDS);
            int at = in.position();
            int odd = 0;
            for (; i < sampleEnd; i++) {
                if (bytes[at] == (byte) 0xCD) {
                    into[i] = (short) SHORTS.get(bytes, at + 1) & 0xFFFF;
                    at += U16_BYTES;
                } else {
                    in.returnTo(at);
                    into[i] = in.bits();
                    at = in.position();
                    odd++;
                }
            }
            in.returnTo(at);
            if (odd > MAX_ODD_IDS && count - i >= SAMPLE_IDS) {
                i += TokenAutomaton.read(bytes, in, Math.min(count - i, WINDOW_BYTES), into, i);
            }
        }
    }
}
