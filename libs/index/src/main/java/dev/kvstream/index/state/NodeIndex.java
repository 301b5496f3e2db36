package dev.kvstream.index.state;

import java.util.concurrent.ThreadLocalRandom;

/** Finds nodes by their hashes. The buckets' chains run through the nodes, so the index takes 3 to 6 bytes for each. */
final class NodeIndex {
    /** The most hashes that are prefetched at a time. */
    static final int PREFETCHED_HASHES = 128;

    private static final int PREFETCHED_NODES = 3;
    private static final int MIN_BITS = 2;

    private final NodePool pool;

    /** Random, so that an engine's hashes cannot be chosen to share a bucket. */
    private final long multiplier = ThreadLocalRandom.current().nextLong() | 1;

    private int[] buckets = new int[1 << MIN_BITS];
    private int bits = MIN_BITS;
    private int size;

    NodeIndex(NodePool pool) {
        this.pool = pool;
    }

    /** Returns {@link NodePool#NONE} if there is no such node. */
    int find(long hash) {
        int node = buckets[bucketOf(hash)];
        while (node != NodePool.NONE && pool.hash(node) != hash) {
            node = pool.chain(node);
        }
        return node;
    }

    /**
     * Brings the buckets of some hashes, and the first nodes of their chains, into the processor's cache. The loads do not
     * depend on one another or on a branch, so their misses overlap, while those of look-ups come one after another.
     */
    void prefetch(long[] hashes, int from, int to) {
        int[] nodes = pool.prefetched;
        int count = to - from;
        for (int i = 0; i < count; i++) {
            nodes[i] = buckets[bucketOf(hashes[from + i])];
        }
        for (int step = 0; size > 0 && step < PREFETCHED_NODES; step++) {
            for (int i = 0; i < count; i++) {
                nodes[i] = pool.chain(nodes[i]);
            }
        }
    }

    void add(int node) {
        if (++size > buckets.length + buckets.length / 2) {
            resize(bits + 1);
        }
        link(node);
    }

    void remove(int node) {
        int bucket = bucketOf(pool.hash(node));
        int before = buckets[bucket];
        if (before == node) {
            buckets[bucket] = pool.chain(node);
        } else {
            while (pool.chain(before) != node) {
                before = pool.chain(before);
            }
            pool.setChain(before, pool.chain(node));
        }
        if (--size < buckets.length / 2 && bits > MIN_BITS) {
            resize(bits - 1);
        }
    }

    private void resize(int newBits) {
        int[] old = buckets;
        bits = newBits;
        buckets = new int[1 << newBits];
        for (int first : old) {
            int node = first;
            while (node != NodePool.NONE) {
                int following = pool.chain(node);
                link(node);
                node = following;
            }
        }
    }

    private void link(int node) {
        int bucket = bucketOf(pool.hash(node));
        pool.setChain(node, buckets[bucket]);
        buckets[bucket] = node;
    }

    /** Two rounds, since one leaves hashes that count upwards crowded together under some multipliers. */
    private int bucketOf(long hash) {
        long mixed = hash * multiplier;
        return (int) (((mixed ^ mixed >>> Integer.SIZE) * multiplier) >>> (Long.SIZE - bits));
    }
}
