package dev.kvstream.index.match;

import java.util.concurrent.ThreadLocalRandom;
import java.util.function.LongConsumer;

/**
 * A hash table from a long that is not 0 to a long and, if asked for, 16 more bits. It is flat arrays that are between
 * about half and four fifths full, since its size is the index's size. A slot is good until the next insert or removal.
 */
final class LongTable {
    private static final int MIN_SLOTS = 8;

    private final long seed = ThreadLocalRandom.current().nextLong() | 1;
    private final boolean tagged;

    /** Key and value side by side, so that a look-up misses the cache once. */
    private long[] cells = new long[0];

    private char[] tags = new char[0];
    private int slots;
    private int size;

    LongTable(boolean tagged) {
        this.tagged = tagged;
    }

    int size() {
        return size;
    }

    /** The key's slot, or -1. */
    int find(long key) {
        if (size == 0) {
            return -1;
        }
        for (int slot = home(key); cells[2 * slot] != 0; slot = next(slot)) {
            if (cells[2 * slot] == key) {
                return slot;
            }
        }
        return -1;
    }

    /** 0 if the key is absent. */
    long get(long key) {
        int slot = find(key);
        return slot < 0 ? 0 : value(slot);
    }

    long key(int slot) {
        return cells[2 * slot];
    }

    long value(int slot) {
        return cells[2 * slot + 1];
    }

    void setValue(int slot, long value) {
        cells[2 * slot + 1] = value;
    }

    int tag(int slot) {
        return tags[slot];
    }

    void setTag(int slot, int tag) {
        tags[slot] = (char) tag;
    }

    /** The key must be absent. */
    void insert(long key, long value, int tag) {
        if (size >= slots * 4L / 5) {
            resize(Math.max(MIN_SLOTS, slots + slots / 2));
        }
        place(key, value, tag);
        size++;
    }

    /** Entries behind it move up, so that no search is cut short and no tombstones collect. */
    void remove(int slot) {
        int hole = slot;
        for (int at = next(hole); cells[2 * at] != 0; at = next(at)) {
            int home = home(cells[2 * at]);
            boolean staysBehindHole = hole < at ? home > hole && home <= at : home > hole || home <= at;
            if (!staysBehindHole) {
                fill(hole, key(at), value(at), tagged ? tags[at] : 0);
                hole = at;
            }
        }
        cells[2 * hole] = 0;
        if (--size < slots / 4 && slots > MIN_SLOTS) {
            resize(Math.max(MIN_SLOTS, slots / 2));
        }
    }

    /** The slot of some entry, of which there must be one. */
    int anySlot() {
        int slot = ThreadLocalRandom.current().nextInt(slots);
        while (cells[2 * slot] == 0) {
            slot = next(slot);
        }
        return slot;
    }

    void forEachValue(LongConsumer action) {
        for (int slot = 0; slot < slots; slot++) {
            if (key(slot) != 0) {
                action.accept(value(slot));
            }
        }
    }

    private void resize(int newSlots) {
        long[] oldCells = cells;
        char[] oldTags = tags;
        slots = newSlots;
        cells = new long[2 * newSlots];
        tags = new char[tagged ? newSlots : 0];
        for (int slot = 0; 2 * slot < oldCells.length; slot++) {
            if (oldCells[2 * slot] != 0) {
                place(oldCells[2 * slot], oldCells[2 * slot + 1], tagged ? oldTags[slot] : 0);
            }
        }
    }

    private void place(long key, long value, int tag) {
        int slot = home(key);
        while (cells[2 * slot] != 0) {
            slot = next(slot);
        }
        fill(slot, key, value, tag);
    }

    private void fill(int slot, long key, long value, int tag) {
        cells[2 * slot] = key;
        cells[2 * slot + 1] = value;
        if (tagged) {
            tags[slot] = (char) tag;
        }
    }

    private int home(long key) {
        return (int) ((((key * seed) >>> 32) * slots) >>> 32);
    }

    private int next(int slot) {
        return slot + 1 == slots ? 0 : slot + 1;
    }
}
