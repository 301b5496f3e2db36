package dev.kvstream.gateway.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.primitives.Bytes;
import dev.kvstream.gateway.index.MatchQuery;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The {@code token_ids} of a body, read straight from its bytes, since a JSON parser spends longer on them than the
 * match does. Only what a program would write is read here; the parser has the rest, and finds every fault.
 *
 * <p>The commas are found first, eight bytes at a time. No number then has to wait for the one before it to be read, and
 * no branch depends on a number's length.
 *
 * @param rest the body with an empty list in their place
 */
@SuppressWarnings("ArrayRecordComponent")
record TokenList(long[] ids, byte[] rest) {
    private static final byte[] KEY = "\"token_ids\":".getBytes(UTF_8);
    private static final int MAX_DIGITS = 18;
    private static final long NOT_A_TOKEN = -1;
    private static final long EACH_BYTE = 0x0101_0101_0101_0101L;
    private static final long LOW_BITS = 0x7F * EACH_BYTE;
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    /** Null for any other form. */
    static @Nullable TokenList cutFrom(byte[] body) {
        int key = Bytes.indexOf(body, KEY);
        int open = key < 0 ? body.length : afterSpace(body, key + KEY.length);
        if (open == body.length || body[open] != '[') {
            return null;
        }
        int commas = 0;
        int close = open;
        for (; close <= body.length - Long.BYTES && matches(wordAt(body, close), ']') == 0; close += Long.BYTES) {
            commas += Long.bitCount(matches(wordAt(body, close), ','));
        }
        for (; close < body.length && body[close] != ']'; close++) {
            commas += body[close] == ',' ? 1 : 0;
        }
        if (close == body.length || commas > MatchQuery.MAX_TOKENS) {
            return null;
        }
        long[] ids = new long[commas + 1];
        return readNumbers(body, open + 1, close, ids)
                ? new TokenList(
                        ids, Bytes.concat(Arrays.copyOf(body, open + 1), Arrays.copyOfRange(body, close, body.length)))
                : null;
    }

    /** Returns whether there is a token between each two commas. */
    private static boolean readNumbers(byte[] body, int from, int to, long[] ids) {
        int count = 0;
        int start = from;
        long allBits = 0;
        for (int block = from; block < to; block += Long.SIZE) {
            for (long commas = commasAt(body, block, to); commas != 0; commas &= commas - 1) {
                int end = block + Long.numberOfTrailingZeros(commas);
                ids[count] = numberAt(body, afterSpace(body, start), end);
                allBits |= ids[count++];
                start = end + 1;
            }
        }
        ids[count] = numberAt(body, afterSpace(body, start), to);
        return (allBits | ids[count]) >= 0;
    }

    /** A bit for each comma among the 64 bytes from a position that are before the end. */
    private static long commasAt(byte[] body, int from, int to) {
        long commas = 0;
        if (to - from < Long.SIZE) {
            for (int i = 0; i < to - from; i++) {
                commas |= (body[from + i] == ',' ? 1L : 0) << i;
            }
            return commas;
        }
        for (int i = 0; i < Long.SIZE; i += Long.BYTES) {
            // The product has the lowest bits of the eight bytes side by side in its highest byte.
            commas |= (((matches(wordAt(body, from + i), ',') >>> 7) * 0x0102_0408_1020_4080L) >>> 56) << i;
        }
        return commas;
    }

    private static long numberAt(byte[] body, int start, int end) {
        int digits = end - start;
        if (digits < 1 || digits > Long.BYTES || start > body.length - Long.BYTES) {
            return longNumberAt(body, start, end);
        }
        long word = wordAt(body, start) ^ ('0' * EACH_BYTE);
        long value = word << (Long.SIZE - digits * Byte.SIZE);
        if (((value | (value + 6 * EACH_BYTE)) & (0xF0 * EACH_BYTE)) != 0 || ((word & 0xFF) == 0 && digits > 1)) {
            return NOT_A_TOKEN;
        }
        // The digits are joined in pairs, fours and eights.
        value = (value * 10 + (value >>> 8)) & 0x00FF_00FF_00FF_00FFL;
        value = (value * 100 + (value >>> 16)) & 0x0000_FFFF_0000_FFFFL;
        return (value * 10_000 + (value >>> 32)) & 0xFFFF_FFFFL;
    }

    private static long longNumberAt(byte[] body, int start, int end) {
        if (end <= start || end - start > MAX_DIGITS || (body[start] == '0' && end > start + 1)) {
            return NOT_A_TOKEN;
        }
        long number = 0;
        for (int at = start; at < end; at++) {
            if (body[at] < '0' || body[at] > '9') {
                return NOT_A_TOKEN;
            }
            number = number * 10 + (body[at] - '0');
        }
        return number;
    }

    /** The highest bit of each of the word's bytes that is the character. */
    private static long matches(long word, char character) {
        long others = word ^ (character * EACH_BYTE);
        return ~(((others & LOW_BITS) + LOW_BITS) | others | LOW_BITS);
    }

    private static long wordAt(byte[] body, int at) {
        return (long) LONGS.get(body, at);
    }

    private static int afterSpace(byte[] body, int at) {
        return at < body.length && body[at] == ' ' ? at + 1 : at;
    }
}
