package dev.kvstream.index.match;

import dev.kvstream.index.update.CacheDefinition;
import dev.kvstream.index.update.GroupRule;
import dev.kvstream.index.update.Holder;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.agrona.collections.Int2IntHashMap;
import org.jspecify.annotations.Nullable;

/** The blocks of one prompt that one cache holds, and the prefix that its engine can reuse from them. */
final class HeldBlocks {
    /** Adjacent blocks of one holder, between two positions of the prompt. */
    static final class Run {
        final Holder holder;
        final int start;
        int end;

        Run(Holder holder, int start) {
            this.holder = holder;
            this.start = start;
        }

        private boolean isIn(@Nullable String tier) {
            return tier == null || holder.tier().equals(tier);
        }
    }

    private record Prefix(int tokens, int blocks) {}

    private final List<Run> runs = new ArrayList<>(2);
    private int shortest = Integer.MAX_VALUE;
    private int longest;
    private boolean severalTiers;

    /** Runs must be added in the order in which their first blocks end. They may grow until a match is asked for. */
    void add(Run run) {
        Holder holder = run.holder;
        runs.add(run);
        severalTiers |= !runs.get(0).isIn(holder.tier());
        shortest = Math.min(shortest, holder.length());
        longest = Math.max(longest, holder.length());
    }

    /** Returns null if the engine can reuse nothing. */
    @Nullable
    Match matchOf(CacheDefinition cache) {
        Prefix whole = longestPrefix(cache.groups(), null);
        if (whole.tokens() == 0) {
            return null;
        }
        Map<String, Integer> tiers = Map.of(runs.get(0).holder.tier(), whole.tokens());
        if (severalTiers) {
            tiers = new TreeMap<>();
            for (Run run : runs) {
                tiers.computeIfAbsent(
                        run.holder.tier(),
                        tier -> longestPrefix(cache.groups(), tier).tokens());
            }
            tiers.values().removeIf(tokens -> tokens == 0);
        }
        return new Match(cache.stream(), cache.rank(), whole.blocks(), whole.tokens(), tiers);
    }

    /** A null tier stands for all of them together. */
    private Prefix longestPrefix(List<GroupRule> groups, @Nullable String tier) {
        if (groups.size() == 1 && groups.get(0).needsWholePrefix() && shortest == longest) {
            return longestPrefixOfEqualBlocks(tier);
        }
        BitSet common = null;
        BitSet boundaries = null;
        for (GroupRule group : groups) {
            BitSet accepted = group.needsWholePrefix() ? reachableEnds(group, tier) : endsOfTails(group, tier);
            if (boundaries == null && group.needsWholePrefix()) {
                boundaries = (BitSet) accepted.clone();
            }
            if (common != null) {
                accepted.and(common);
            }
            common = accepted;
        }
        int tokens = common == null ? 0 : Math.max(0, common.length() - 1);
        return new Prefix(
                tokens,
                boundaries == null
                        ? tokens / shortest
                        : boundaries.get(1, tokens + 1).cardinality());
    }

    /** The usual case, which needs no step for each block. */
    private Prefix longestPrefixOfEqualBlocks(@Nullable String tier) {
        int tokens = 0;
        for (Run run : runs) {
            if (run.isIn(tier) && run.start <= tokens && run.start % shortest == 0) {
                tokens = Math.max(tokens, run.end);
            }
        }
        return new Prefix(tokens, tokens / shortest);
    }

    /** The positions that the group's blocks lead to from the prompt's start. */
    private BitSet reachableEnds(GroupRule group, @Nullable String tier) {
        BitSet reached = new BitSet();
        reached.set(0);
        for (Run run : runs) {
            int length = run.holder.length();
            if (run.isIn(tier) && run.holder.group() == group.id()) {
                for (int start = run.start; start < run.end; start += length) {
                    if (reached.get(start)) {
                        reached.set(start + length);
                    }
                }
            }
        }
        return reached;
    }

    /** The positions where a chain of the group's blocks ends that is long enough, or that begins at the prompt's start. */
    private BitSet endsOfTails(GroupRule group, @Nullable String tier) {
        BitSet accepted = new BitSet();
        Int2IntHashMap chainStarts = new Int2IntHashMap(Integer.MAX_VALUE);
        for (Run run : runs) {
            int length = run.holder.length();
            if (run.isIn(tier) && run.holder.group() == group.id()) {
                for (int start = run.start; start < run.end; start += length) {
                    int end = start + length;
                    int chainStart = Math.min(Math.min(start, chainStarts.get(start)), chainStarts.get(end));
                    chainStarts.put(end, chainStart);
                    accepted.set(end, chainStart == 0 || end - chainStart >= group.tailTokens());
                }
            }
        }
        return accepted;
    }
}
