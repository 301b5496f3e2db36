package dev.kvstream.index.match;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.index.common.PrefixHasher;

/**
 * A hash table from a prefix key to a set of holders, as a {@link MultisetPool} names it. A slot takes 12 bytes, and a large table is between 46% and 70%
 * full, so an entry takes at most 26 bytes. The table is in segments, so that a resize moves only a small part of it.
 */
final class PrefixKeyTable {
    private static final int SEGMENT_BITS = 8;
    private static final int MIN_SLOTS = 8;

    /** A slot is the key's low half, its high half and the value, side by side for the processor's cache. */
    private static final int STRIDE = 3;

    private static final int VALUE = 2;
    private static final int INTS_IN_CACHE_LINE = 16;

    private final int[][] segments = new int[1 << SEGMENT_BITS][MIN_SLOTS * STRIDE];
    private final int[] sizes = new int[1 << SEGMENT_BITS];

    /** Takes the result of a prefetch, so that the compiler keeps its loads. */
    @SuppressWarnings("UnusedVariable")
    private int prefetched;

    /** Returns 0 if the key is absent. */
    int get(long key) {
        int[] cells = segments[segmentOf(key)];
        return cells[find(cells, key) + VALUE];
    }

    /** Brings keys' slots into the processor's cache. The loads do not depend on one another, so their misses overlap. */
    void prefetch(long[] keys, int count) {
        int sum = 0;
        for (int i = 0; i < count; i++) {
            int[] cells = segments[segmentOf(keys[i])];
            int at = home(cells, (int) keys[i]);
            sum += cells[at] + cells[Math.min(at + INTS_IN_CACHE_LINE, cells.length - 1)];
        }
        prefetched = sum;
    }

    /** Adds a holder to a key's set, or takes one out. A key whose set is left empty is removed. */
    void change(long key, MultisetPool sets, int holderId, int difference) {
        int segment = segmentOf(key);
        int[] cells = segments[segment];
        int at = find(cells, key);
        boolean present = cells[at + VALUE] != 0;
        int value = sets.change(cells[at + VALUE], holderId, difference);
        if (value != 0) {
            fill(cells, at, key, value);
            if (!present && ++sizes[segment] * 100L * STRIDE > 70L * cells.length) {
                resize(segment, 50);
            }
        } else if (present) {
            remove(cells, at);
            if (--sizes[segment] * 100L * STRIDE < 46L * cells.length && cells.length > MIN_SLOTS * STRIDE) {
                resize(segment, 60);
            }
        }
    }

    /** Returns the key's slot, or else the free slot where it belongs. */
    private static int find(int[] cells, long key) {
        int at = home(cells, (int) key);
        while (cells[at + VALUE] != 0 && keyAt(cells, at) != key) {
            at = next(cells, at);
        }
        return at;
    }

    /** Later entries move up into the hole, so that no search is cut short and no tombstones collect. */
    private static void remove(int[] cells, int slot) {
        int hole = slot;
        for (int at = next(cells, hole); cells[at + VALUE] != 0; at = next(cells, at)) {
            int home = home(cells, cells[at]);
            boolean stays = hole < at ? home > hole && home <= at : home > hole || home <= at;
            if (!stays) {
                fill(cells, hole, keyAt(cells, at), cells[at + VALUE]);
                hole = at;
            }
        }
        cells[hole + VALUE] = 0;
    }

    private void resize(int segment, int percentFull) {
        int[] old = segments[segment];
        int[] cells = new int[STRIDE * (int) Math.max(MIN_SLOTS, sizes[segment] * 100L / percentFull)];
        for (int at = 0; at < old.length; at += STRIDE) {
            if (old[at + VALUE] != 0) {
                fill(cells, find(cells, keyAt(old, at)), keyAt(old, at), old[at + VALUE]);
            }
        }
        segments[segment] = cells;
    }

    private static void fill(int[] cells, int at, long key, int value) {
        cells[at] = (int) key;
        cells[at + 1] = (int) (key >>> Integer.SIZE);
        cells[at + VALUE] = value;
    }

    private static long keyAt(int[] cells, int at) {
        return Integer.toUnsignedLong(cells[at]) | (long) cells[at + 1] << Integer.SIZE;
    }

    private static int segmentOf(long key) {
        return (int) (key >>> (PrefixHasher.KEY_BITS - SEGMENT_BITS)) & ((1 << SEGMENT_BITS) - 1);
    }

    private static int home(int[] cells, int lowBits) {
        return STRIDE * (int) ((Integer.toUnsignedLong(lowBits) * (cells.length / STRIDE)) >>> Integer.SIZE);
    }

    private static int next(int[] cells, int at) {
        return at + STRIDE == cells.length ? 0 : at + STRIDE;
    }
}
