package dev.kvstream.gateway.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.primitives.Bytes;
import dev.kvstream.gateway.index.MatchQuery;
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

    /** Null for any other form. */
    static @Nullable TokenList cutFrom(byte[] body) {
        int key = Bytes.indexOf(body, KEY);
        int open = key < 0 ? body.length : afterSpace(body, key + KEY.length);
        if (open == body.length || body[open] != '[') {
            return null;
        }
        long[] ids = new long[Math.min(body.length / 4, 1 << 16) + 1];
        int count = 0;
        int at = open;
        do {
            int start = afterSpace(body, at + 1);
            long id = 0;
            for (at = start; at < body.length && body[at] >= '0' && body[at] <= '9'; at++) {
                id = id * 10 + (body[at] - '0');
            }
            if (at == start || at == body.length || at - start > MAX_DIGITS || (body[start] == '0' && at > start + 1)) {
                return null;
            }
            ids = count < ids.length ? ids : Arrays.copyOf(ids, 2 * count);
            ids[count++] = id;
        } while (body[at] == ',' && count <= MatchQuery.MAX_TOKENS);
        if (body[at] != ']') {
            return null;
        }
        return new TokenList(
                Arrays.copyOf(ids, count),
                Bytes.concat(Arrays.copyOf(body, open + 1), Arrays.copyOfRange(body, at, body.length)));
    }

    private static int afterSpace(byte[] body, int at) {
        return at < body.length && body[at] == ' ' ? at + 1 : at;
    }
}
