package dev.kvstream.service.nativeimage;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/**
 * Computes CRC32C without the processor's instruction for it, mostly by exclusive ors of 64-bit words.
 *
 * <p>The checksum's polynomial divides x^209 + x^144 + x^54 + x^39 + x^14 + 1, and so it also divides that polynomial's 64th
 * power, whose terms are whole words apart. A word can therefore be replaced by adding it to the words that are 65, 155,
 * 170, 195 and 209 places later, which leaves the checksum as it is. Only the last 209 words need look-up tables.
 */
final class SoftwareCrc32c {
    private static final VarHandle WORDS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    /** The Castagnoli polynomial, with the constant term in the highest bit. */
    private static final int POLYNOMIAL = 0x82F6_3B78;

    private static final int TAIL_WORDS = 209;

    /** For a shorter input, the tables alone are as quick. */
    private static final int MIN_FOLDED_WORDS = 2 * TAIL_WORDS;

    /** The size of the circular buffer of replaced words: the next power of two above the longest distance. */
    private static final int RECENT_WORDS = 256;

    private static final int RECENT_MASK = RECENT_WORDS - 1;

    /** The entry at {@code 256 * n + b} is the checksum of the byte b, followed by n zero bytes. */
    private static final int[] TABLE = new int[Long.BYTES * 256];

    static {
        for (int entry = 0; entry < TABLE.length; entry++) {
            int crc = entry < 256 ? entry : TABLE[entry - 256];
            for (int bit = 0; bit < Byte.SIZE; bit++) {
                crc = (crc >>> 1) ^ (POLYNOMIAL & -(crc & 1));
            }
            TABLE[entry] = crc;
        }
    }

    private SoftwareCrc32c() {}

    /** Returns the state after the bytes between two offsets. A state is the complement of the checksum so far. */
    static int update(int state, byte[] bytes, int from, int to) {
        int words = (to - from) / Long.BYTES;
        int crc = state;
        if (words >= MIN_FOLDED_WORDS) {
            crc = foldWords(crc, bytes, from, words);
        } else {
            for (int i = 0; i < words; i++) {
                crc = addWord(crc, wordAt(bytes, from, i));
            }
        }
        for (int at = from + words * Long.BYTES; at < to; at++) {
            crc = (crc >>> Byte.SIZE) ^ TABLE[(crc ^ bytes[at]) & 0xFF];
        }
        return crc;
    }

    private static int foldWords(int state, byte[] bytes, int from, int words) {
        long[] recent = new long[RECENT_WORDS];
        // The state must be added to the first word, which is the only one that reads this place before it is written.
        recent[-TAIL_WORDS & RECENT_MASK] = Integer.toUnsignedLong(state);
        int tailStart = words - TAIL_WORDS;
        int crc = 0;
        // The sum is not a method of its own, so that the compiler sees the length of the array and checks no index.
        for (int i = 0; i < words; i++) {
            long word = wordAt(bytes, from, i)
                    ^ recent[(i - 65) & RECENT_MASK]
                    ^ recent[(i - 155) & RECENT_MASK]
                    ^ recent[(i - 170) & RECENT_MASK]
                    ^ recent[(i - 195) & RECENT_MASK]
                    ^ recent[(i - TAIL_WORDS) & RECENT_MASK];
            if (i < tailStart) {
                recent[i & RECENT_MASK] = word;
            } else {
                recent[i & RECENT_MASK] = 0;
                crc = addWord(crc, word);
            }
        }
        return crc;
    }

    private static int addWord(int crc, long word) {
        int low = crc ^ (int) word;
        int high = (int) (word >>> Integer.SIZE);
        return (TABLE[3 * 256 + (high & 0xFF)] ^ TABLE[2 * 256 + (high >>> 8 & 0xFF)])
                ^ (TABLE[256 + (high >>> 16 & 0xFF)] ^ TABLE[high >>> 24])
                ^ (TABLE[7 * 256 + (low & 0xFF)] ^ TABLE[6 * 256 + (low >>> 8 & 0xFF)])
                ^ (TABLE[5 * 256 + (low >>> 16 & 0xFF)] ^ TABLE[4 * 256 + (low >>> 24)]);
    }

    private static long wordAt(byte[] bytes, int from, int index) {
        return (long) WORDS.get(bytes, from + index * Long.BYTES);
    }
}
