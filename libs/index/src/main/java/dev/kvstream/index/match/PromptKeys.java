package dev.kvstream.index.match;

import dev.kvstream.index.common.PrefixHasher;

/**
 * A prompt's prefix keys, at positions that are asked for in ascending order. Look-ups in a large table mostly wait for
 * memory, so the keys of the blocks that are likely to come next are worked out early, and their slots are prefetched.
 */
final class PromptKeys {
    private static final int BLOCKS_AHEAD = 32;

    private final PrefixHasher hasher;
    private final PrefixKeyTable table;
    private final long[] tokens;
    private long key;
    private int position;

    /** The keys that were worked out early. The next of them is at the position {@code aheadAt}. */
    private final long[] ahead = new long[BLOCKS_AHEAD];

    private int aheadCount;
    private int aheadIndex;
    private int aheadAt;
    private int aheadStride;

    PromptKeys(PrefixHasher hasher, PrefixKeyTable table, long root, long[] tokens) {
        this.hasher = hasher;
        this.table = table;
        this.key = root;
        this.tokens = tokens;
    }

    long keyAt(int end) {
        for (; aheadIndex < aheadCount && aheadAt <= end; aheadAt += aheadStride) {
            key = ahead[aheadIndex++];
            position = aheadAt;
        }
        key = hasher.extend(key, tokens, position, end, 1);
        position = end;
        return key;
    }

    /** Expects more blocks of that length after the last position that was asked for. */
    void expectBlocks(int length) {
        if (aheadIndex < aheadCount || length == 0) {
            return;
        }
        aheadCount = Math.min(BLOCKS_AHEAD, (tokens.length - position) / length);
        aheadIndex = 0;
        aheadAt = position + length;
        aheadStride = length;
        long next = key;
        for (int i = 0; i < aheadCount; i++) {
            next = hasher.extend(next, tokens, position + i * length, position + (i + 1) * length, 1);
            ahead[i] = next;
        }
        table.prefetch(ahead, aheadCount);
    }
}
