package dev.kvstream.index.common;

import java.util.SplittableRandom;

/**
 * Computes prefix keys. A prefix key names a model, an adapter, a salt and every token up to some position. It advances
 * one token at a time, so it does not depend on how an engine divides the tokens into blocks.
 *
 * <p>The seed is secret and random, so that nobody can prepare collisions. No key is {@link #UNKNOWN}.
 */
public final class PrefixHasher {
    public static final long UNKNOWN = 0;

    private final long seed;
    private final long start;
    private final long multiplier;
    private final long separator;

    public PrefixHasher(long seed) {
        SplittableRandom secrets = new SplittableRandom(seed);
        this.seed = seed;
        this.start = secrets.nextLong();
        this.multiplier = secrets.nextLong() | 1;
        this.separator = secrets.nextLong();
    }

    public long seed() {
        return seed;
    }

    /** The key of the empty prefix. */
    public long root(String model, String lora, String salt) {
        return extend(extend(extend(start, model), lora), salt);
    }

    /** The key of a prefix with more tokens: those of the array from one index up to another, at a stride. */
    public long extend(long key, long[] tokens, int from, int to, int stride) {
        long hash = key;
        for (int i = from; i < to; i += stride) {
            hash = step(hash, tokens[i]);
        }
        return hash == UNKNOWN ? 1 : hash;
    }

    /** The key of a prefix that is followed by text, which no tokens can imitate. */
    public long extend(long key, String text) {
        long hash = step(key ^ separator, text.length());
        for (int i = 0; i < text.length(); i++) {
            hash = step(hash, text.charAt(i));
        }
        return hash == UNKNOWN ? 1 : hash;
    }

    /** The key under which a block is looked up, if its hash also covers that many of the tokens that follow it. */
    public long withLookahead(long key, long[] tokens, int from, int count) {
        return count == 0 ? key : extend(~key ^ separator, tokens, from, from + count, 1);
    }

    private long step(long hash, long value) {
        long mixed = hash ^ value;
        return Math.multiplyHigh(mixed, multiplier) ^ (mixed * multiplier);
    }
}
