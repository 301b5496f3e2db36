package dev.kvstream.index.state;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** A map in the order of first insertion, which knows about how much memory its values take. */
final class WeighedMap<K, V> {
    private final Map<K, V> entries = new LinkedHashMap<>();
    private final ToLongFunction<V> weigher;
    private long bytes;

    WeighedMap(ToLongFunction<V> weigher) {
        this.weigher = weigher;
    }

    @Nullable
    V get(K key) {
        return entries.get(key);
    }

    /** Null removes the key. */
    void set(K key, @Nullable V value) {
        V old = value == null ? entries.remove(key) : entries.put(key, value);
        bytes += (value == null ? 0 : weigher.applyAsLong(value)) - (old == null ? 0 : weigher.applyAsLong(old));
    }

    void removeOldest() {
        set(entries.keySet().iterator().next(), null);
    }

    List<V> copyOfValues() {
        return new ArrayList<>(entries.values());
    }

    long bytes() {
        return bytes;
    }

    int size() {
        return entries.size();
    }
}
