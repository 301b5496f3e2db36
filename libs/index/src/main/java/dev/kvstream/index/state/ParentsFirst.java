package dev.kvstream.index.state;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Orders things so that each comes after its parent. One whose parent is absent, or is its own descendant, still comes. */
final class ParentsFirst {
    private ParentsFirst() {}

    static <T, K> List<T> sort(List<T> items, Function<T, @Nullable K> idOf, Function<T, @Nullable K> parentOf) {
        Map<K, Integer> places = new HashMap<>();
        for (int i = 0; i < items.size(); i++) {
            K id = idOf.apply(items.get(i));
            if (id != null) {
                places.putIfAbsent(id, i);
            }
        }
        List<T> sorted = new ArrayList<>(items.size());
        BitSet taken = new BitSet(items.size());
        Deque<T> ancestors = new ArrayDeque<>();
        for (int i = 0; i < items.size(); i++) {
            for (int at = i; at >= 0 && !taken.get(at); at = places.getOrDefault(parentOf.apply(items.get(at)), -1)) {
                taken.set(at);
                ancestors.push(items.get(at));
            }
            while (!ancestors.isEmpty()) {
                sorted.add(ancestors.pop());
            }
        }
        return sorted;
    }
}
