package dev.kvstream.index.state;

import java.util.Arrays;
import java.util.BitSet;

/**
 * The nodes of all of a partition's trees, in pages of ints. A node is named by its slot, which is never {@link #NONE}.
 * The pool remembers which slots have changed since the last checkpoint in the fields that a checkpoint stores.
 *
 * <pre>
 * | hash:2 | chain | prefix key:2 | parent | first child | next sibling | previous sibling | holdings | content |
 * </pre>
 *
 * A root's parent is the negated id of its tree, and a free slot's parent is 0. The chain leads to the next node in a
 * bucket of a {@link NodeIndex}, or to the next free slot.
 */
final class NodePool {
    static final int NONE = 0;

    private static final int HASH = 0;
    private static final int CHAIN = 2;
    private static final int KEY = 3;
    private static final int PARENT = 5;
    private static final int FIRST_CHILD = 6;
    private static final int NEXT = 7;
    private static final int PREVIOUS = 8;
    private static final int HOLDINGS = 9;
    private static final int CONTENT = 10;
    private static final int STRIDE = 11;
    private static final int PAGE_BITS = 12;
    private static final int PAGE_MASK = (1 << PAGE_BITS) - 1;

    final BitSet changed = new BitSet();
    /** Takes the results of {@link NodeIndex#prefetch}, so that the compiler keeps its loads. */
    final int[] prefetched = new int[NodeIndex.PREFETCHED_HASHES];

    private int[][] pages = new int[0][];
    private int pageCount;
    private int end = 1;
    private int firstFree = NONE;

    /** Every slot that was ever used is below this. */
    int end() {
        return end;
    }

    /** Returns a node that has only its hash. The caller must give it a parent. */
    int allocate(long hash) {
        int node = firstFree;
        if (node == NONE) {
            node = end;
        } else {
            firstFree = chain(node);
        }
        allocateAt(node, hash);
        return node;
    }

    /** As {@link #allocate}, for a checkpoint that is being loaded. Call {@link #collectFreeSlots} after the last. */
    void allocateAt(int node, long hash) {
        while (node >>> PAGE_BITS >= pageCount) {
            pages = pageCount < pages.length ? pages : Arrays.copyOf(pages, 2 * pageCount + 1);
            pages[pageCount++] = new int[STRIDE << PAGE_BITS];
        }
        end = Math.max(end, node + 1);
        int start = (node & PAGE_MASK) * STRIDE;
        Arrays.fill(pages[node >>> PAGE_BITS], start, start + STRIDE, 0);
        setLong(node, HASH, hash);
    }

    void collectFreeSlots() {
        for (int node = end - 1; node > NONE; node--) {
            if (!isLive(node)) {
                free(node);
            }
        }
    }

    void free(int node) {
        setParent(node, NONE);
        setChain(node, firstFree);
        firstFree = node;
    }

    boolean isLive(int node) {
        return parent(node) != NONE;
    }

    long hash(int node) {
        return getLong(node, HASH);
    }

    long key(int node) {
        return getLong(node, KEY);
    }

    void setKey(int node, long key) {
        setLong(node, KEY, key);
    }

    int parent(int node) {
        return get(node, PARENT);
    }

    void setParent(int node, int parent) {
        set(node, PARENT, parent);
        changed.set(node);
    }

    int firstChild(int node) {
        return get(node, FIRST_CHILD);
    }

    void setFirstChild(int node, int child) {
        set(node, FIRST_CHILD, child);
    }

    int next(int node) {
        return get(node, NEXT);
    }

    void setNext(int node, int sibling) {
        set(node, NEXT, sibling);
    }

    int previous(int node) {
        return get(node, PREVIOUS);
    }

    void setPrevious(int node, int sibling) {
        set(node, PREVIOUS, sibling);
    }

    /** The multiset of the ids of the node's {@link Placement placements}. */
    int holdings(int node) {
        return get(node, HOLDINGS);
    }

    void setHoldings(int node, int holdings) {
        set(node, HOLDINGS, holdings);
        changed.set(node);
    }

    /** The address of the node's content in the {@link ContentFile}. */
    int content(int node) {
        return get(node, CONTENT);
    }

    void setContent(int node, int address) {
        set(node, CONTENT, address);
        changed.set(node);
    }

    int chain(int node) {
        return get(node, CHAIN);
    }

    void setChain(int node, int following) {
        set(node, CHAIN, following);
    }

    private int get(int node, int field) {
        return pages[node >>> PAGE_BITS][(node & PAGE_MASK) * STRIDE + field];
    }

    private void set(int node, int field, int value) {
        pages[node >>> PAGE_BITS][(node & PAGE_MASK) * STRIDE + field] = value;
    }

    private long getLong(int node, int field) {
        return Integer.toUnsignedLong(get(node, field)) | (long) get(node, field + 1) << Integer.SIZE;
    }

    private void setLong(int node, int field, long value) {
        set(node, field, (int) value);
        set(node, field + 1, (int) (value >>> Integer.SIZE));
    }
}
