package dev.kvstream.index.match;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.index.update.Holder;
import org.agrona.collections.Int2ObjectHashMap;

/**
 * Sorts a prompt's hits by cache. A holder's blocks in a row become one run, and only the holders that come or go are looked at, so a match costs little more
 * when a thousand engines share a prefix than when one holds it.
 */
final class HitCollector {
    private final MultisetPool holderSets;
    private final Int2ObjectHashMap<Holder> holders;
    private final Int2ObjectHashMap<HeldBlocks> byCache = new Int2ObjectHashMap<>();

    private int lastSet = MultisetPool.EMPTY;
    private int lastEnd;

    /** The run of each holder of the last hit, in the set's order. */
    private HeldBlocks.Run[] openRuns = new HeldBlocks.Run[0];

    /** The length that all holders of the last hit have, or -1 if they differ. */
    private int commonLength;

    HitCollector(MultisetPool holderSets, Int2ObjectHashMap<Holder> holders) {
        this.holderSets = holderSets;
        this.holders = holders;
    }

    /** Takes the holders of a block that ends at a position, which is no less than that of the last hit. */
    void add(int end, int set) {
        boolean adjacent = end - lastEnd == commonLength;
        if (set != lastSet || !adjacent) {
            endRuns();
            openRuns(end, set, adjacent ? openRuns : new HeldBlocks.Run[0]);
        }
        lastSet = set;
        lastEnd = end;
    }

    /** Returns what each cache holds, by its id. */
    Int2ObjectHashMap<HeldBlocks> finish() {
        endRuns();
        return byCache;
    }

    /** Opens a run for each holder of the set, unless it has one among those that can go on. */
    private void openRuns(int end, int set, HeldBlocks.Run[] continuable) {
        HeldBlocks.Run[] runs = new HeldBlocks.Run[holderSets.size(set)];
        int old = 0;
        for (int i = 0; i < runs.length; i++) {
            int holderId = holderSets.element(set, i);
            while (old < continuable.length && continuable[old].holder.id() < holderId) {
                old++;
            }
            boolean continues =
                    old < continuable.length && continuable[old].holder.id() == holderId && continuable[old].start >= 0;
            runs[i] = continues ? continuable[old] : openRun(holders.get(holderId), end);
            int length = runs[i].holder.length();
            commonLength = i == 0 || length == commonLength ? length : -1;
        }
        openRuns = runs;
    }

    /** A block that is longer than its prefix is of no use. Its run is left out, and never goes on. */
    private HeldBlocks.Run openRun(Holder holder, int end) {
        HeldBlocks.Run run = new HeldBlocks.Run(holder, end - holder.length());
        if (run.start >= 0) {
            byCache.computeIfAbsent(holder.cacheId(), id -> new HeldBlocks()).add(run);
        }
        return run;
    }

    private void endRuns() {
        for (HeldBlocks.Run run : openRuns) {
            run.end = lastEnd;
        }
    }
}
