package dev.kvstream.index.state;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.index.common.PrefixHasher;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.ToLongFunction;
import java.util.stream.LongStream;
import org.agrona.collections.IntArrayList;

/**
 * Brings a state back within its budget. The largest streams are cut down to a common size. Each loses first the blocks
 * that no prompt can reach, and then the deepest ones, so that a block never goes before its descendants.
 */
final class Evictor {
    /** Room is made this share of the budget at a time, since each eviction walks the largest streams whole. */
    private static final int SPARE_SHARE = 32;

    /** Is given a block or a key that may be evicted. */
    @FunctionalInterface
    private interface CandidateVisitor {
        void visit(RankCache rank, int node, int depth);
    }

    private final Storage storage;
    private final NodePool pool;
    private final MooncakeFold mooncake;
    private final Consumer<String> beforeChange;
    private long evicted;

    Evictor(Storage storage, MooncakeFold mooncake, Consumer<String> beforeChange) {
        this.storage = storage;
        this.pool = storage.pool;
        this.mooncake = mooncake;
        this.beforeChange = beforeChange;
    }

    long evicted() {
        return evicted;
    }

    void enforce(StateSize budget, Collection<StreamCache> streams) {
        enforce(budget.memoryBytes(), Usage::memoryBytes, streams);
        enforce(budget.fileBytes(), Usage::fileBytes, streams);
        enforce(budget.entries(), usage -> usage.entries, streams);
    }

    private void enforce(long limit, ToLongFunction<Usage> measure, Collection<StreamCache> streams) {
        if (measure.applyAsLong(storage.usage) <= limit) {
            return;
        }
        long cap = commonCap(
                streams.stream()
                        .mapToLong(stream -> measure.applyAsLong(stream.usage))
                        .sorted()
                        .toArray(),
                limit - limit / SPARE_SHARE);
        for (StreamCache stream : streams) {
            for (long size = measure.applyAsLong(stream.usage); size > cap; size = measure.applyAsLong(stream.usage)) {
                beforeChange.accept(stream.name);
                double share = (double) (size - cap) / size;
                if (!evictDeepest(stream, share, true) && !evictDeepest(stream, share, false)) {
                    throw new IllegalStateException("A stream takes room, and has nothing to evict");
                }
            }
        }
    }

    /** The highest cap under which the sizes, given in ascending order, add up to no more than the total. */
    private static long commonCap(long[] sizes, long total) {
        long left = total;
        int index = 0;
        while (sizes[index] <= left / (sizes.length - index)) {
            left -= sizes[index++];
        }
        return left / (sizes.length - index);
    }

    /**
     * Evicts about that share of a stream, from among its reachable or its unreachable blocks, and returns whether there
     * were any. Equal depths go by their hashes, which are the same after a restart.
     */
    private boolean evictDeepest(StreamCache stream, double share, boolean unreachable) {
        IntArrayList countByDepth = new IntArrayList();
        long held = forEachCandidate(stream, unreachable, (rank, node, depth) -> {
            while (countByDepth.size() <= depth) {
                countByDepth.addInt(0);
            }
            countByDepth.setInt(depth, countByDepth.getInt(depth) + 1);
        });
        if (countByDepth.isEmpty()) {
            return false;
        }
        long wanted = Math.max(1, (long) (share * held));
        int depth = countByDepth.size() - 1;
        while (depth > 0 && countByDepth.getInt(depth) < wanted) {
            wanted -= countByDepth.getInt(depth--);
        }
        int lastDepth = depth;
        long lastHash = countByDepth.getInt(depth) <= wanted
                ? Long.MAX_VALUE
                : sortedHashesAt(stream, unreachable, depth)[(int) wanted - 1];
        Map<RankCache, IntArrayList> victims = new HashMap<>();
        forEachCandidate(stream, unreachable, (rank, node, nodeDepth) -> {
            if (nodeDepth > lastDepth || (nodeDepth == lastDepth && pool.hash(node) <= lastHash)) {
                victims.computeIfAbsent(rank, any -> new IntArrayList()).addInt(node);
            }
        });
        victims.forEach((rank, nodes) -> nodes.forEachInt(node -> evict(rank, node)));
        return true;
    }

    private long[] sortedHashesAt(StreamCache stream, boolean unreachable, int wantedDepth) {
        LongStream.Builder hashes = LongStream.builder();
        forEachCandidate(stream, unreachable, (rank, node, depth) -> {
            if (depth == wantedDepth) {
                hashes.add(pool.hash(node));
            }
        });
        return hashes.build().sorted().toArray();
    }

    /** Visits the held blocks and the keys that are reachable, or those that are not, and returns the number of both. */
    private long forEachCandidate(StreamCache stream, boolean unreachable, CandidateVisitor visitor) {
        long[] held = {0};
        for (RankCache rank : stream.ranks.values()) {
            rank.engineBlocks.forest.forEach((node, depth) -> {
                if (pool.holdings(node) != MultisetPool.EMPTY) {
                    held[0]++;
                    if (isUnreachable(node) == unreachable) {
                        visitor.visit(rank, node, depth);
                    }
                }
            });
            Forest keyed = rank.mooncakeBlocks.forest;
            keyed.forEach((node, depth) -> {
                if (storage.kindOf(node) == NodeContent.Kind.KEY) {
                    held[0]++;
                    if (isUnreachable(keyed.parentOf(node)) == unreachable) {
                        visitor.visit(rank, node, depth);
                    }
                }
            });
        }
        return held[0];
    }

    private boolean isUnreachable(int block) {
        return block == NodePool.NONE || pool.key(block) == PrefixHasher.UNKNOWN;
    }

    private void evict(RankCache rank, int node) {
        if (storage.kindOf(node) == NodeContent.Kind.KEY) {
            mooncake.remove(rank, node);
        } else {
            rank.engineBlocks.release(node, placement -> true);
        }
        rank.evicted++;
        evicted++;
    }
}
