package dev.kvstream.index.state;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.index.common.PrefixHasher;
import dev.kvstream.index.update.Holder;
import dev.kvstream.index.update.IndexListener;
import java.util.function.Predicate;
import org.agrona.collections.IntArrayList;
import org.jspecify.annotations.Nullable;

/**
 * A rank's blocks, each under its parent. A node exists for as long as it is held or has a child, so a block that was
 * removed, or is known only as a parent, keeps its descendants in place. A block has a prefix key once it and all of its
 * ancestors are described, and the listener is told of exactly the holdings of blocks that have one.
 *
 * <p>A Mooncake key is a leaf under the last of its blocks. Its holdings are its tiers, and it never has a prefix key.
 */
final class BlockTree {
    final int id;
    final Forest forest;

    private final Storage storage;
    private final NodePool pool;
    private final MultisetPool sets;
    private final RankCache rank;
    private final NodeIndex blocks;
    private final NodeIndex keys;
    private long doubtfulBlocks;
    private long withheldBlocks;

    BlockTree(Storage storage, RankCache rank, int id) {
        this.id = id;
        this.storage = storage;
        this.pool = storage.pool;
        this.sets = storage.holdings;
        this.rank = rank;
        this.forest = new Forest(pool, id);
        this.blocks = new NodeIndex(pool);
        this.keys = new NodeIndex(pool);
    }

    /** Whether some block's place in its prompt was assumed, or its tokens were hashed with another key. */
    boolean hasDoubtfulBlocks() {
        return doubtfulBlocks > 0;
    }

    /** How many blocks have keyed hashes in place of their tokens. */
    long withheldBlocks() {
        return withheldBlocks;
    }

    void markHashedInHistory() {
        forest.forEach((node, depth) -> {
            storage.contents.setHeaderBits(pool.content(node), NodeContent.HASHED_IN_HISTORY);
            pool.changed.set(node);
        });
    }

    int findBlock(long hash) {
        return blocks.find(hash);
    }

    /** Speeds up the look-ups of a list of hashes. Call it before each of them, with its index. */
    void prefetch(long[] hashes, int count, int index) {
        if (index % NodeIndex.PREFETCHED_HASHES == 0 && count - index > 1) {
            blocks.prefetch(hashes, index, Math.min(count, index + NodeIndex.PREFETCHED_HASHES));
        }
    }

    int findKey(long hash) {
        return keys.find(hash);
    }

    /** Whether a parent with that hash stands for the start of a prompt, as 0 does for some engines. */
    boolean meansRoot(long parentHash) {
        int node = parentHash == 0 ? blocks.find(0) : NodePool.NONE;
        return parentHash == 0 && (node == NodePool.NONE || storage.kindOf(node) == NodeContent.Kind.UNDESCRIBED);
    }

    /**
     * Returns the block with that hash, which is made or given the content if that says more. The caller must hold the
     * block, give it a child, or {@link #prune} it. An undescribed content has no parent.
     */
    int describe(long hash, int parent, NodeContent content) {
        int node = blocks.find(hash);
        if (node == NodePool.NONE) {
            node = add(hash, parent, content);
            blocks.add(node);
            pool.setKey(node, keyOf(parent, content));
        } else if (improves(node, parent, content) || restoresTokens(node, parent, content)) {
            redescribe(node, parent, content);
        }
        return node;
    }

    /** Adds a Mooncake key, which must be absent, under a block or none. */
    int addKey(long hash, int block, NodeContent content, int tiers) {
        int node = add(hash, block, content);
        keys.add(node);
        pool.setHoldings(node, tiers);
        rank.usage.add(0, 0, 1);
        return node;
    }

    void removeKey(int node) {
        int block = forest.parentOf(node);
        sets.release(pool.holdings(node));
        keys.remove(node);
        rank.usage.add(0, 0, -1);
        discard(node);
        prune(block);
    }

    /** Changes how often a block is held with a placement. A block that is left with no use is not removed here. */
    void changeHolding(int node, int placementId, int difference) {
        int before = sets.size(pool.holdings(node));
        pool.setHoldings(node, sets.change(pool.holdings(node), placementId, difference));
        int change = sets.size(pool.holdings(node)) - before;
        if (change != 0) {
            count(placementId, change);
            announce(node, placementId, change > 0, storage.listener);
        }
    }

    /** Takes away all of a block's holdings whose placements pass the test, and then prunes the block. */
    void release(int node, Predicate<Placement> test) {
        for (int i = sets.size(pool.holdings(node)) - 1; i >= 0; i--) {
            int placementId = sets.element(pool.holdings(node), i);
            if (test.test(rank.placement(placementId))) {
                changeHolding(node, placementId, -sets.count(pool.holdings(node), i));
            }
        }
        prune(node);
    }

    /** As {@link #release}, for every block. The tree must have no keys. */
    void releaseAll(Predicate<Placement> test) {
        IntArrayList held = new IntArrayList();
        forest.forEach((node, depth) -> {
            if (pool.holdings(node) != MultisetPool.EMPTY) {
                held.addInt(node);
            }
        });
        held.forEachInt(node -> release(node, test));
    }

    /** Removes a block that is not held and has no children, and then its ancestors likewise. */
    void prune(int block) {
        int node = block;
        while (node != NodePool.NONE
                && pool.holdings(node) == MultisetPool.EMPTY
                && pool.firstChild(node) == NodePool.NONE) {
            int parent = forest.parentOf(node);
            blocks.remove(node);
            discard(node);
            node = parent;
        }
    }

    void clear() {
        IntArrayList keyNodes = new IntArrayList();
        forest.forEach((node, depth) -> {
            if (storage.kindOf(node) == NodeContent.Kind.KEY) {
                keyNodes.addInt(node);
            }
        });
        keyNodes.forEachInt(this::removeKey);
        releaseAll(placement -> true);
    }

    void dump(IndexListener listener) {
        forest.forEach((node, depth) -> announceAll(node, true, listener));
    }

    /** Works out all that a checkpoint does not store, once the loaded nodes are linked. */
    void finishLoading() {
        forest.forEach((node, depth) -> {
            countContent(node, 1);
            rank.usage.add(1, 0, 0);
            rank.hashedInHistory |= (storage.headerOf(node) & NodeContent.HASHED_IN_HISTORY) != 0;
            if (storage.kindOf(node) == NodeContent.Kind.KEY) {
                keys.add(node);
                rank.usage.add(0, 0, 1);
                return;
            }
            blocks.add(node);
            pool.setKey(node, keyOf(forest.parentOf(node), storage.contentOf(node)));
            for (int i = 0; i < sets.size(pool.holdings(node)); i++) {
                count(sets.element(pool.holdings(node), i), 1);
            }
            announceAll(node, true, null);
        });
    }

    private int add(long hash, int parent, NodeContent content) {
        int node = pool.allocate(hash);
        write(node, content);
        forest.link(node, parent);
        rank.usage.add(1, 0, 0);
        countContent(node, 1);
        return node;
    }

    private void write(int node, NodeContent content) {
        content.hashedInHistory = rank.hashedInHistory;
        pool.setContent(node, content.writeTo(storage.contents));
    }

    private void discard(int node) {
        countContent(node, -1);
        rank.usage.add(-1, 0, 0);
        storage.contents.free(pool.content(node));
        forest.unlink(node);
        pool.free(node);
    }

    /** A finer description lets a snapshot give the block at either size, but must not cost the block its key. */
    private boolean improves(int node, int parent, NodeContent content) {
        long old = storage.headerOf(node);
        int order = content.kind.compareTo(NodeContent.kindOf(old));
        boolean finer = order == 0
                && content.kind != NodeContent.Kind.ASSUMED
                && content.positions < NodeContent.positionsOf(old)
                && (parent == NodePool.NONE || pool.key(parent) != PrefixHasher.UNKNOWN);
        return (order > 0 || finer) && (parent == forest.parentOf(node) || !forest.isInSubtree(parent, node));
    }

    /** Whether the content gives a withheld block the tokens that it stands for, or hashes that this key can read. */
    private boolean restoresTokens(int node, int parent, NodeContent content) {
        if (!NodeContent.isWithheld(storage.headerOf(node)) || parent != forest.parentOf(node)) {
            return false;
        }
        NodeContent old = storage.contentOf(node);
        if (old.kind != content.kind || old.positions != content.positions) {
            return false;
        }
        return storage.keys.hasWrongKey(old)
                ? !storage.keys.hasWrongKey(content)
                : content.keyedHashes == null && storage.keys.describeSameBlock(old, content, parent == NodePool.NONE);
    }

    private void redescribe(int node, int parent, NodeContent content) {
        int oldParent = forest.parentOf(node);
        long oldKey = pool.key(node);
        announceAll(node, false, storage.listener);
        countContent(node, -1);
        storage.contents.free(pool.content(node));
        write(node, content);
        countContent(node, 1);
        forest.unlink(node);
        forest.link(node, parent);
        pool.setKey(node, keyOf(parent, content));
        announceAll(node, true, storage.listener);
        prune(oldParent);
        int at = forest.successor(node, node, pool.key(node) != oldKey);
        while (at != NodePool.NONE) {
            at = forest.successor(at, node, refreshKey(at));
        }
    }

    /** Returns whether the node's key has changed. */
    private boolean refreshKey(int node) {
        long key = keyOf(forest.parentOf(node), storage.contentOf(node));
        if (key == pool.key(node)) {
            return false;
        }
        announceAll(node, false, storage.listener);
        pool.setKey(node, key);
        announceAll(node, true, storage.listener);
        return true;
    }

    private long keyOf(int parent, NodeContent content) {
        return parent == NodePool.NONE
                ? storage.keys.keyOfFirst(content)
                : storage.keys.keyAfter(pool.key(parent), content);
    }

    private void announceAll(int node, boolean added, @Nullable IndexListener listener) {
        int holdings = pool.holdings(node);
        for (int i = 0; i < sets.size(holdings); i++) {
            announce(node, sets.element(holdings, i), added, listener);
        }
    }

    private void announce(int node, int placementId, boolean added, @Nullable IndexListener listener) {
        long key = pool.key(node);
        Holder holder = key == PrefixHasher.UNKNOWN ? null : rank.holderOf(placementId, storage.headerOf(node));
        if (holder == null || listener == null) {
            return;
        }
        long lookupKey = holder.lookahead() == 0 ? key : storage.keys.lookupKey(key, storage.contentOf(node));
        if (added) {
            listener.add(holder.id(), lookupKey);
        } else {
            listener.remove(holder.id(), lookupKey);
        }
    }

    private void count(int placementId, int change) {
        rank.placements.get(placementId).blocks += change;
        rank.usage.add(0, 0, change);
    }

    private void countContent(int node, int sign) {
        rank.usage.add(0, sign * storage.contents.cellsAt(pool.content(node)), 0);
        long header = storage.headerOf(node);
        doubtfulBlocks += NodeContent.kindOf(header) == NodeContent.Kind.ASSUMED ? sign : 0;
        if (NodeContent.isWithheld(header) && NodeContent.kindOf(header) != NodeContent.Kind.KEY) {
            withheldBlocks += sign;
            NodeContent content = storage.contentOf(node);
            if (storage.keys.hasWrongKey(content)) {
                doubtfulBlocks += sign;
                storage.wrongKeyBlocks += sign;
                storage.wrongKeyId = sign > 0 ? BlockKeys.keyIdOf(content) : storage.wrongKeyId;
            }
        }
    }
}
