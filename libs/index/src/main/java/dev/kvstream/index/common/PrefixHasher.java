package dev.kvstream.index.common;

/**
 * Computes prefix keys. A prefix key names a model, an adapter, a salt and every token up to some position. It advances
 * one token at a time, so it does not depend on how an engine divides the tokens into blocks.
 *
 * <p>A key is a polynomial of the tokens, evaluated at a secret point modulo the prime 2<sup>61</sup> - 1. The key after
 * a block therefore follows from the key before it and the block's {@link #hashOfTokens hash}, without the tokens. That is
 * how blocks from a history that has only hashes are matched.
 *
 * <p>Both seeds are secret, so that nobody can prepare collisions. A key has 61 bits, and none is {@link #UNKNOWN}. Stored
 * hashes depend on what {@link #hashOfTokens} and {@link #hashOfSalt} make of the token seed, so that must never change.
 */
public final class PrefixHasher {
    public static final long UNKNOWN = 0;
    public static final int KEY_BITS = 61;
    private static final long PRIME = (1L << KEY_BITS) - 1;

    /** Tokens and the secret point have at most this many bits, so that a sum that is not yet reduced fits in a long. */
    private static final int FACTOR_BITS = 60;

    private static final long GOLDEN = 0x9E37_79B9_7F4A_7C15L;

    private final long seed;
    private final long tokenSeed;
    private final long start;
    private final long point;
    private final long multiplier;
    private final long separator;

    /**
     * @param seed makes the keys of one state differ from those of any other
     * @param tokenSeed decides the hashes of tokens and salts, and is the same wherever the {@link HashKey} is
     */
    public PrefixHasher(long seed, long tokenSeed) {
        this.seed = seed;
        this.tokenSeed = tokenSeed;
        this.start = secret(seed, 0);
        this.point = secret(tokenSeed, 1) >>> (Long.SIZE - FACTOR_BITS) | 1L << (FACTOR_BITS - 1);
        this.multiplier = secret(tokenSeed, 2) | 1;
        this.separator = secret(tokenSeed, 3);
    }

    public long seed() {
        return seed;
    }

    public long tokenSeed() {
        return tokenSeed;
    }

    /** The key of the empty prefix. */
    public long root(String model, String lora, String salt) {
        return root(model, lora, hashOfSalt(salt));
    }

    /** The key of the empty prefix, given its salt's {@link #hashOfSalt hash}. */
    public long root(String model, String lora, long saltHash) {
        return reduce(mix(mix(mix(start, model), lora), saltHash));
    }

    /** It is 0 for the empty salt, which means none. */
    public long hashOfSalt(String salt) {
        return salt.isEmpty() ? 0 : reduce(mix(0, salt));
    }

    /** The key of a prefix with more tokens: those of the array from one index up to another, at a stride. */
    public long extend(long key, long[] tokens, int from, int to, int stride) {
        long shiftedPoint = point << (Long.SIZE - KEY_BITS);
        long hash = key;
        for (int i = from; i < to; i += stride) {
            long sum = hash + (valueOf(tokens[i]) + 1);
            hash = Math.multiplyHigh(sum, shiftedPoint) + ((sum * shiftedPoint) >>> (Long.SIZE - KEY_BITS));
        }
        return reduce(hash);
    }

    /** What {@link #extendByHash} needs of some tokens. It is no secret from whoever has the token seed. */
    public long hashOfTokens(long[] tokens, int from, int to, int stride) {
        return extend(0, tokens, from, to, stride);
    }

    /** As {@link #extend}, given the hash of the tokens and their number. */
    public long extendByHash(long key, long hashOfTokens, int count) {
        long product = key;
        long power = point;
        for (int bits = count; bits != 0; bits >>>= 1) {
            product = (bits & 1) == 0 ? product : multiply(product, power);
            power = multiply(power, power);
        }
        return reduce(product + hashOfTokens);
    }

    /** The key of a prefix that is followed by something which no tokens can imitate. */
    public long opaque(long key) {
        return reduce(mix(key, "opaque"));
    }

    /** The key that is extended by the tokens after a block, if the block's hash covers them too. */
    public long beforeLookahead(long key) {
        return reduce(mix(~key ^ separator, 1));
    }

    /** The key under which a block is looked up, if its hash also covers that many of the tokens that follow it. */
    public long withLookahead(long key, long[] tokens, int from, int count) {
        return count == 0 ? key : extend(beforeLookahead(key), tokens, from, from + count, 1);
    }

    /** No vocabulary has ids of over 60 bits or below 0, but an event may. */
    private long valueOf(long token) {
        return token >>> FACTOR_BITS == 0 ? token : mix(separator, token) >>> (Long.SIZE - FACTOR_BITS);
    }

    private long mix(long hash, String text) {
        long mixed = mix(hash ^ separator, text.length());
        for (int i = 0; i < text.length(); i++) {
            mixed = mix(mixed, text.charAt(i));
        }
        return mixed;
    }

    private long mix(long hash, long value) {
        long mixed = hash ^ value;
        return Math.multiplyHigh(mixed, multiplier) ^ (mixed * multiplier);
    }

    /** The product of two reduced numbers. The factors are shifted so that the high half starts at the product's bit 61. */
    private static long multiply(long a, long b) {
        return reduce(Math.multiplyHigh(a << 2, b << 1) + (a * b & PRIME));
    }

    /** The number from 1 to the prime that is congruent to an unsigned one. */
    private static long reduce(long value) {
        long sum = (value & PRIME) + (value >>> KEY_BITS);
        return sum > PRIME ? sum - PRIME : sum == 0 ? PRIME : sum;
    }

    /** One output of SplitMix64, written out because the JDK does not promise the numbers of its own generators. */
    private static long secret(long seed, int index) {
        long z = seed + (index + 1) * GOLDEN;
        z = (z ^ (z >>> 30)) * 0xBF58_476D_1CE4_E5B9L;
        z = (z ^ (z >>> 27)) * 0x94D0_49BB_1331_11EBL;
        return z ^ (z >>> 31);
    }
}
