package dev.kvstream.index.match;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.index.update.Holder;
import org.agrona.collections.Int2ObjectHashMap;

/**
 * Sorts a prompt's hits by cache. Hits in a row that have the same holders become one run, so a match costs little more
 * when a thousand engines share a prefix than when one holds it.
 */
final class HitCollector {
    private final MultisetPool holderSets;
    private final Int2ObjectHashMap<Holder> holders;
    private final Int2ObjectHashMap<HeldBlocks> byCache = new Int2ObjectHashMap<>();

    private int runSet = MultisetPool.EMPTY;
    private int runFirstEnd;
    private int runLastEnd;

    /** The length that all of the run's holders have, or -1 if they differ. */
    private int runLength;

    HitCollector(MultisetPool holderSets, Int2ObjectHashMap<Holder> holders) {
        this.holderSets = holderSets;
        this.holders = holders;
    }

    /** Takes the holders of a block that ends at a position, which is no less than that of the last hit. */
    void add(int end, int set) {
        if (set != runSet || end - runLastEnd != runLength) {
            endRun();
            runSet = set;
            runFirstEnd = end;
            runLength = commonLength(set);
        }
        runLastEnd = end;
    }

    /** Returns what each cache holds, by its id. */
    Int2ObjectHashMap<HeldBlocks> finish() {
        endRun();
        return byCache;
    }

    private void endRun() {
        for (int i = 0; i < holderSets.size(runSet); i++) {
            Holder holder = holders.get(holderSets.element(runSet, i));
            if (holder.length() <= runFirstEnd) {
                byCache.computeIfAbsent(holder.cacheId(), id -> new HeldBlocks())
                        .add(holder, runFirstEnd - holder.length(), runLastEnd);
            }
        }
    }

    private int commonLength(int set) {
        int length = holders.get(holderSets.element(set, 0)).length();
        for (int i = 1; i < holderSets.size(set); i++) {
            if (holders.get(holderSets.element(set, i)).length() != length) {
                return -1;
            }
        }
        return length;
    }
}
