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
 * @param rest the body with an empty list in their place
 */
@SuppressWarnings("ArrayRecordComponent")
record TokenList(long[] ids, byte[] rest) {
    private static final byte[] KEY = "\"token_ids\":".getBytes(UTF_8);
    private static final int MAX_DIGITS = 18;
    private static final long LOW_BITS = 0x7F7F_7F7F_7F7F_7F7FL;
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    /** Null for any other form. */
    static @Nullable TokenList cutFrom(byte[] body) {
        int key = Bytes.indexOf(body, KEY);
        int open = key < 0 ? body.length : afterSpace(body, key + KEY.length);
        if (open == body.length || body[open] != '[') {
            return null;
        }
        long[] ids = new long[Math.min(countCommas(body, open) + 1, MatchQuery.MAX_TOKENS + 1)];
        int count = 0;
        int at = open;
        do {
            int start = afterSpace(body, at + 1);
            long word = start <= body.length - Long.BYTES ? (long) LONGS.get(body, start) : 0;
            int digits = digitsIn(word);
            long id = digits == 0 ? 0 : valueOf(word, digits);
            at = start + digits;
            // Only a long number, or one at the body's end, needs a look at single bytes.
            for (; digits % Long.BYTES == 0 && at < body.length && body[at] >= '0' && body[at] <= '9'; at++) {
                id = id * 10 + (body[at] - '0');
            }
            if (at == start || at == body.length || at - start > MAX_DIGITS || (body[start] == '0' && at > start + 1)) {
                return null;
            }
            ids[count++] = id;
        } while (body[at] == ',' && count < ids.length);
        if (body[at] != ']') {
            return null;
        }
        return new TokenList(
                count == ids.length ? ids : Arrays.copyOf(ids, count),
                Bytes.concat(Arrays.copyOf(body, open + 1), Arrays.copyOfRange(body, at, body.length)));
    }

    /** Counts eight bytes at a time, so that the array of tokens is made once and at its size. */
    private static int countCommas(byte[] body, int from) {
        int commas = 0;
        int at = from;
        for (; at <= body.length - Long.BYTES; at += Long.BYTES) {
            long others = (long) LONGS.get(body, at) ^ 0x2C2C_2C2C_2C2C_2C2CL;
            commas += Long.bitCount(~((others & LOW_BITS) + LOW_BITS | others | LOW_BITS));
        }
        for (; at < body.length; at++) {
            commas += body[at] == ',' ? 1 : 0;
        }
        return commas;
    }

    /** How many of eight bytes, the first of them lowest, are digits in a row from the first. */
    private static int digitsIn(long bytes) {
        long values = bytes ^ 0x3030_3030_3030_3030L;
        long overNine = (values | values + 0x0606_0606_0606_0606L) & 0xF0F0_F0F0_F0F0_F0F0L;
        return Long.numberOfTrailingZeros(overNine) / Byte.SIZE;
    }

    /** Joins the first digits in pairs, fours and eights. A loop over them would mispredict each number's length. */
    private static long valueOf(long bytes, int digits) {
        long value = (bytes & 0x0F0F_0F0F_0F0F_0F0FL) << (Long.SIZE - digits * Byte.SIZE);
        value = (value * 10 + (value >>> 8)) & 0x00FF_00FF_00FF_00FFL;
        value = (value * 100 + (value >>> 16)) & 0x0000_FFFF_0000_FFFFL;
        return (value * 10_000 + (value >>> 32)) & 0xFFFF_FFFFL;
    }

    private static int afterSpace(byte[] body, int at) {
        return at < body.length && body[at] == ' ' ? at + 1 : at;
    }
}
