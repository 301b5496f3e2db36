package dev.kvstream.index.common;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.agrona.collections.IntArrayList;
import org.jspecify.annotations.Nullable;

/**
 * Small immutable multisets of non-negative integers, each named by one int. Equal sets have the same name, so the many
 * blocks that are held in the same way share one set. A set of a single element takes no memory.
 *
 * <p>Whoever holds a name owns one reference to its set. {@link #change} and {@link #release} give that reference up.
 */
public final class MultisetPool {
    public static final int EMPTY = 0;

    private final Map<Members, Members> interned = new HashMap<>();
    private final List<@Nullable Members> byIndex = new ArrayList<>();
    private final IntArrayList freeIndexes = new IntArrayList();

    /** The last change, which a run of blocks repeats. It is forgotten whenever a name is freed. */
    private boolean remembered;

    private int lastSet;
    private int lastElement;
    private int lastDifference;
    private int lastResult;

    /** The number of distinct elements. */
    public int size(int set) {
        return set >= 0 ? Integer.signum(set) : members(set).pairs.length / 2;
    }

    /** The element at an index, in ascending order. */
    public int element(int set, int index) {
        return set > 0 ? set - 1 : members(set).pairs[2 * index];
    }

    /** How often the set has the element at an index. */
    public int count(int set, int index) {
        return set > 0 ? 1 : members(set).pairs[2 * index + 1];
    }

    /** Returns the set that has the element that many more times, or fewer, but no fewer than none. */
    public int change(int set, int element, int difference) {
        if (set == EMPTY && difference == 1) {
            return element + 1;
        }
        if (set == element + 1 && difference < 0) {
            return EMPTY;
        }
        if (!remembered || set != lastSet || element != lastElement || difference != lastDifference) {
            lastResult = intern(changedPairs(set, element, difference));
            lastSet = set;
            lastElement = element;
            lastDifference = difference;
            remembered = true;
        }
        if (lastResult < 0) {
            members(lastResult).references++;
        }
        release(set);
        return lastResult;
    }

    public void release(int set) {
        if (set < 0 && --members(set).references == 0) {
            interned.remove(byIndex.set(~set, null));
            freeIndexes.addInt(~set);
            remembered = false;
        }
    }

    private int[] changedPairs(int set, int element, int difference) {
        int[] old = set < 0 ? members(set).pairs : set == EMPTY ? new int[0] : new int[] {set - 1, 1};
        int at = 0;
        while (at < old.length && old[at] < element) {
            at += 2;
        }
        boolean present = at < old.length && old[at] == element;
        int count = (present ? old[at + 1] : 0) + difference;
        int rest = old.length - (present ? at + 2 : at);
        int[] pairs = Arrays.copyOf(old, at + (count > 0 ? 2 : 0) + rest);
        System.arraycopy(old, old.length - rest, pairs, pairs.length - rest, rest);
        if (count > 0) {
            pairs[at] = element;
            pairs[at + 1] = count;
        }
        return pairs;
    }

    private int intern(int[] pairs) {
        if (pairs.length == 0 || (pairs.length == 2 && pairs[1] == 1)) {
            return pairs.length == 0 ? EMPTY : pairs[0] + 1;
        }
        Members candidate = new Members(pairs);
        Members known = interned.putIfAbsent(candidate, candidate);
        if (known != null) {
            return ~known.index;
        }
        if (freeIndexes.isEmpty()) {
            freeIndexes.addInt(byIndex.size());
            byIndex.add(null);
        }
        candidate.index = freeIndexes.popInt();
        byIndex.set(candidate.index, candidate);
        return ~candidate.index;
    }

    private Members members(int set) {
        return requireNonNull(byIndex.get(~set));
    }

    private static final class Members {
        /** Each element, followed by its count. */
        final int[] pairs;

        int index;
        int references;

        Members(int[] pairs) {
            this.pairs = pairs;
        }

        @Override
        public boolean equals(@Nullable Object other) {
            return other instanceof Members that && Arrays.equals(pairs, that.pairs);
        }

        @Override
        public int hashCode() {
            return Arrays.hashCode(pairs);
        }
    }
}
