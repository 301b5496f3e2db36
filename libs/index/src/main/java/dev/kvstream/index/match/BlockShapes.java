package dev.kvstream.index.match;

import dev.kvstream.index.update.CacheDefinition;
import dev.kvstream.index.update.Holder;
import java.util.BitSet;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** The lengths and lookaheads that a partition's blocks have, which decide where a prompt is looked up. */
final class BlockShapes {
    final int[] lookaheads;
    private final int[] lengths;

    /** The lengths in groups that need only a prefix's tail, whose blocks are of use without those before them. */
    private final int[] tailLengths;

    BlockShapes(List<Holder> holders, IntFunction<CacheDefinition> cacheOfId) {
        this.lookaheads = distinct(holders.stream().mapToInt(Holder::lookahead));
        this.lengths = distinct(holders.stream().mapToInt(Holder::length));
        this.tailLengths = distinct(holders.stream()
                .filter(holder -> cacheOfId.apply(holder.cacheId()).groups().stream()
                        .anyMatch(group -> group.id() == holder.group() && !group.needsWholePrefix()))
                .mapToInt(Holder::length));
    }

    /** Marks the ends of the blocks that could start at a position. */
    void markBlocksFrom(int start, int promptLength, BitSet ends) {
        for (int i = 0; i < lengths.length && lengths[i] <= promptLength - start; i++) {
            ends.set(start + lengths[i]);
        }
    }

    /** Marks every position where a block of a tail could end. */
    void markTailBlocks(int promptLength, BitSet ends) {
        for (int length : tailLengths) {
            for (int end = length; end <= promptLength; end += length) {
                ends.set(end);
            }
        }
    }

    private static int[] distinct(IntStream values) {
        return values.distinct().sorted().toArray();
    }
}
