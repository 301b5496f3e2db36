package dev.kvstream.index.match;

import static java.util.Objects.requireNonNull;

import dev.kvstream.index.Blocks;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/**
 * One stream's blocks by id, counted in each tier. A block's content is known once those of all its ancestors have
 * been; until then it is an orphan, which the arrival of its parent adopts.
 */
final class StreamBlocks {
    /** An orphan is on the heap, and takes about as much as this many entries of a table. */
    private static final int ORPHAN_WEIGHT = 4;

    /** A match tries each in turn where a longer one fails. Blocks of further lengths are never matched. */
    private static final int MAX_LENGTHS = 256;

    final String name;
    final Shard shard;
    final int bit;
    String model = "";

    /** For each tier, from id to content, tagged with the number of references. Content 0 is not known. */
    private final LongTable[] tiers = new LongTable[Tier.COUNT];

    private final Map<Long, Description> orphans = new HashMap<>();
    private final Map<Long, Set<Long>> awaited = new HashMap<>();
    private final Set<Integer> lengths = new HashSet<>();
    private int usedTiers;
    private int lastLength;

    StreamBlocks(String name, Shard shard, int bit) {
        this.name = name;
        this.shard = shard;
        this.bit = bit;
        Arrays.setAll(tiers, tier -> new LongTable(true));
    }

    void noteLength(int length) {
        if (length != lastLength && length > 0) {
            if (lengths.size() < MAX_LENGTHS && lengths.add(length)) {
                shard.noteLength(bit, length);
            }
            lastLength = length;
        }
    }

    void add(int tier, Description block) {
        long id = block.id();
        long content = contentOf(id);
        if (content == 0 && block.own() != 0 && (orphans.isEmpty() || !orphans.containsKey(id))) {
            long before = block.root() != 0 ? block.root() : contentOf(block.parent());
            if (before == 0) {
                orphans.put(id, block);
                awaited.computeIfAbsent(block.parent(), parent -> new HashSet<>())
                        .add(id);
            } else {
                content = Hashes.join(before, block.own());
                reveal(id, content);
                adoptDescendants(id, content);
            }
        }
        int slot = tiers[tier].find(id);
        if (slot >= 0) {
            tiers[tier].setTag(slot, Math.min(Blocks.MAX_REFERENCES, tiers[tier].tag(slot) + 1));
            return;
        }
        usedTiers |= 1 << tier;
        tiers[tier].insert(id, content, 1);
        if (content != 0) {
            shard.hold(bit, tier, content);
        }
    }

    void remove(int tier, long id) {
        int slot = tiers[tier].find(id);
        if (slot >= 0 && tiers[tier].tag(slot) > 1) {
            tiers[tier].setTag(slot, tiers[tier].tag(slot) - 1);
        } else if (slot >= 0) {
            forget(tier, slot);
        }
    }

    /** Forgets some block of the largest tier. */
    void evict() {
        int largest = 0;
        for (int tier = 1; tier < Tier.COUNT; tier++) {
            largest = tiers[tier].size() > tiers[largest].size() ? tier : largest;
        }
        forget(largest, tiers[largest].anySlot());
    }

    void clear() {
        for (int tier = 0; tier < Tier.COUNT; tier++) {
            int cleared = tier;
            tiers[tier].forEachValue(content -> {
                if (content != 0) {
                    shard.release(bit, cleared, content);
                }
            });
            tiers[tier] = new LongTable(true);
        }
        orphans.clear();
        awaited.clear();
        shard.forgetLengths(bit);
        lengths.clear();
        usedTiers = 0;
        lastLength = 0;
    }

    long weight() {
        long weight = (long) ORPHAN_WEIGHT * orphans.size();
        for (int left = usedTiers; left != 0; left &= left - 1) {
            weight += tiers[Integer.numberOfTrailingZeros(left)].size();
        }
        return weight;
    }

    Map<String, Long> countByTier() {
        Map<String, Long> counts = new LinkedHashMap<>();
        for (int tier = 0; tier < Tier.COUNT; tier++) {
            if (tiers[tier].size() > 0) {
                counts.put(Tier.ALL.get(tier).label, (long) tiers[tier].size());
            }
        }
        return counts;
    }

    /** Every tier that has a block agrees on its content. */
    private long contentOf(long id) {
        for (int left = usedTiers; left != 0; left &= left - 1) {
            LongTable table = tiers[Integer.numberOfTrailingZeros(left)];
            int slot = table.find(id);
            if (slot >= 0) {
                return table.value(slot);
            }
        }
        return 0;
    }

    /** Gives a block that was held without its content that content, in every tier. */
    private void reveal(long id, long content) {
        for (int left = usedTiers; left != 0; left &= left - 1) {
            int tier = Integer.numberOfTrailingZeros(left);
            int slot = tiers[tier].find(id);
            if (slot >= 0) {
                tiers[tier].setValue(slot, content);
                shard.hold(bit, tier, content);
            }
        }
    }

    private void adoptDescendants(long id, long content) {
        if (awaited.isEmpty() || !awaited.containsKey(id)) {
            return;
        }
        Deque<long[]> parents = new ArrayDeque<>();
        parents.push(new long[] {id, content});
        while (!parents.isEmpty()) {
            long[] parent = parents.pop();
            for (long child : Objects.requireNonNullElse(awaited.remove(parent[0]), Set.<Long>of())) {
                long childContent = Hashes.join(
                        parent[1], requireNonNull(orphans.remove(child)).own());
                reveal(child, childContent);
                parents.push(new long[] {child, childContent});
            }
        }
    }

    private void forget(int tier, int slot) {
        long id = tiers[tier].key(slot);
        long content = tiers[tier].value(slot);
        tiers[tier].remove(slot);
        if (content != 0) {
            shard.release(bit, tier, content);
        } else if (orphans.containsKey(id) && Arrays.stream(tiers).allMatch(table -> table.find(id) < 0)) {
            long parent = requireNonNull(orphans.remove(id)).parent();
            Set<Long> siblings = requireNonNull(awaited.get(parent));
            siblings.remove(id);
            if (siblings.isEmpty()) {
                awaited.remove(parent);
            }
        }
    }
}
