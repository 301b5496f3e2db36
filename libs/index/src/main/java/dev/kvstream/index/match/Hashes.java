package dev.kvstream.index.match;

import dev.kvstream.protocol.event.Tokens;
import java.security.SecureRandom;

/**
 * Names a block by its tokens and all that comes before them, as a prompt can be named without its engine. The seed is
 * random, so that nobody can prepare collisions, and a hash means nothing in another process. None is 0.
 */
final class Hashes {
    private static final long GOLDEN = 0x9E37_79B9_7F4A_7C15L;
    private static final long SCRAMBLE = 0xD6E8_FEB8_6659_FD93L;

    private final long seed = new SecureRandom().nextLong();

    /** Two tokens at a time, in chains of their own, which the processor runs side by side. */
    long ofTokens(Tokens tokens, int from, int to) {
        long even = seed + (to - from);
        long odd = ~seed;
        int at = from;
        for (; at + 1 < to; at += 2) {
            even = step(even, tokens.at(at));
            odd = step(odd, tokens.at(at + 1));
        }
        return join(at < to ? step(even, tokens.at(at)) : even, odd);
    }

    long ofText(String text) {
        long hash = seed + text.length();
        for (int i = 0; i < text.length(); i++) {
            hash = step(hash, text.charAt(i));
        }
        return join(hash, seed);
    }

    /** What comes before a prompt's first block. */
    long ofRoot(String model, String lora, String salt) {
        return join(join(ofText(model), ofText(lora)), ofText(salt));
    }

    static long join(long first, long second) {
        long hash = spread(first * GOLDEN + spread(second));
        return hash == 0 ? 1 : hash;
    }

    static long spread(long bits) {
        long hash = (bits ^ bits >>> 32) * SCRAMBLE;
        hash = (hash ^ hash >>> 32) * SCRAMBLE;
        return hash ^ hash >>> 32;
    }

    private static long step(long hash, long value) {
        return Long.rotateLeft((hash ^ value) * GOLDEN, 29);
    }
}
