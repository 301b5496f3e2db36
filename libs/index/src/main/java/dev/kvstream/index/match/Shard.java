package dev.kvstream.index.match;

import java.util.Arrays;
import java.util.Comparator;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Up to 64 streams, each a bit, so that one look-up tells which of them hold a block. */
final class Shard {

    /** For each tier, from a block's content to the streams that have it there. */
    final LongTable[] holders = new LongTable[Tier.COUNT];

    /** From each length of block, longest first, to the streams that have had one. */
    final NavigableMap<Integer, Long> lengths = new TreeMap<>(Comparator.reverseOrder());

    final @Nullable StreamBlocks[] streams = new StreamBlocks[Long.SIZE];

    /** How many more times than once a stream has some content in a tier, under other hashes or in other groups. */
    private final LongTable repeats = new LongTable(false);

    Shard() {
        Arrays.setAll(holders, tier -> new LongTable(false));
    }

    /** A bit that no stream has, or -1. */
    int freeBit() {
        return Arrays.asList(streams).indexOf(null);
    }

    void hold(int bit, int tier, long content) {
        LongTable table = holders[tier];
        int slot = table.find(content);
        if (slot < 0) {
            table.insert(content, 1L << bit, 0);
        } else if ((table.value(slot) & 1L << bit) == 0) {
            table.setValue(slot, table.value(slot) | 1L << bit);
        } else {
            long key = repeatKey(bit, tier, content);
            int repeat = repeats.find(key);
            if (repeat < 0) {
                repeats.insert(key, 1, 0);
            } else {
                repeats.setValue(repeat, repeats.value(repeat) + 1);
            }
        }
    }

    void release(int bit, int tier, long content) {
        int repeat = repeats.size() == 0 ? -1 : repeats.find(repeatKey(bit, tier, content));
        if (repeat >= 0) {
            setOrRemove(repeats, repeat, repeats.value(repeat) - 1);
        } else {
            int slot = holders[tier].find(content);
            setOrRemove(holders[tier], slot, holders[tier].value(slot) & ~(1L << bit));
        }
    }

    void noteLength(int bit, int length) {
        lengths.merge(length, 1L << bit, (before, added) -> before | added);
    }

    void forgetLengths(int bit) {
        lengths.replaceAll((length, users) -> users & ~(1L << bit));
        lengths.values().removeIf(users -> users == 0);
    }

    private static void setOrRemove(LongTable table, int slot, long value) {
        if (value == 0) {
            table.remove(slot);
        } else {
            table.setValue(slot, value);
        }
    }

    private static long repeatKey(int bit, int tier, long content) {
        return Hashes.join(content, (long) bit * Tier.COUNT + tier);
    }
}
