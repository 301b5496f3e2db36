package dev.kvstream.history.store.embedded;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.LongPredicate;
import org.h2.mvstore.Cursor;
import org.h2.mvstore.MVMap;

/** Queries of a map whose keys are {@link StoreFile#keyOf} a name and a number. The caller holds the file's lock. */
final class NameIndex {
    private NameIndex() {}

    static List<String> namesIn(MVMap<String, Long> index) {
        List<String> names = new ArrayList<>();
        for (String key = index.firstKey();
                key != null;
                key = index.higherKey(StoreFile.keyOf(names.get(names.size() - 1), -1))) {
            names.add(key.substring(0, key.indexOf('\0')));
        }
        return names;
    }

    /** The place of the name's first key past that number, whether or not there is one. */
    static long rankAfter(MVMap<String, Long> index, String name, long number) {
        return Math.abs(index.getKeyIndex(StoreFile.keyOf(name, number)) + 1);
    }

    /** The first rank in a range that passes a test that, once passed, stays so; the range's end if none does. */
    static long firstRank(long from, long to, LongPredicate test) {
        long low = from;
        long high = to;
        while (low < high) {
            long middle = (low + high) >>> 1;
            if (test.test(middle)) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        return low;
    }

    /** The numbers that any of the names has within a range, which are also the map's values: in order, and each once. */
    static Iterator<Long> valuesOf(MVMap<String, Long> index, Set<String> names, long first, long last) {
        Queue<Cursor<String, Long>> cursors = new PriorityQueue<>(Comparator.comparingLong(Cursor::getValue));
        Consumer<Cursor<String, Long>> advance = cursor -> {
            if (cursor.hasNext()) {
                cursor.next();
                cursors.add(cursor);
            }
        };
        names.forEach(
                name -> advance.accept(index.cursor(StoreFile.keyOf(name, first), StoreFile.keyOf(name, last), false)));
        return new Iterator<>() {
            @Override
            public boolean hasNext() {
                return !cursors.isEmpty();
            }

            @Override
            public Long next() {
                long value = cursors.element().getValue();
                while (!cursors.isEmpty() && cursors.element().getValue() == value) {
                    advance.accept(cursors.remove());
                }
                return value;
            }
        };
    }
}
