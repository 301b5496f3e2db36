package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertNull;

import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.update.CacheDefinition;
import dev.kvstream.index.update.Holder;
import dev.kvstream.index.update.IndexListener;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Counts the keys that a cache state announces, and fails the test at a call that breaks the listener's contract. */
final class CheckedIndex implements IndexListener {
    private final Map<Integer, CacheDefinition> caches = new HashMap<>();
    private final Map<Integer, Holder> holders = new HashMap<>();
    private final Map<Integer, Map<Long, Integer>> keysByHolder = new HashMap<>();

    static CheckedIndex dumpOf(CacheState state) {
        CheckedIndex index = new CheckedIndex();
        state.dump(index);
        return index;
    }

    /** The keys of each holder that has any. The holders' ids are left out, since they depend on the order of events. */
    Map<List<Object>, Map<Long, Integer>> contents() {
        Map<List<Object>, Map<Long, Integer>> contents = new HashMap<>();
        holders.forEach((id, holder) -> contents.put(
                List.of(
                        caches.get(holder.cacheId()),
                        holder.group(),
                        holder.tier(),
                        holder.length(),
                        holder.lookahead()),
                keysByHolder.get(id)));
        contents.values().removeIf(Map::isEmpty);
        return contents;
    }

    @Override
    public void defineCache(CacheDefinition cache) {
        caches.put(cache.id(), cache);
    }

    @Override
    public void removeCache(int cacheId) {
        assertNotNull(caches.remove(cacheId), "the cache that is removed");
        for (Holder holder : List.copyOf(holders.values())) {
            if (holder.cacheId() == cacheId) {
                holders.remove(holder.id());
                assertEquals(Map.of(), keysByHolder.remove(holder.id()), "the keys of a removed cache");
            }
        }
    }

    @Override
    public void defineHolder(Holder holder) {
        assertNotNull(caches.get(holder.cacheId()), "a holder's cache");
        assertNull(holders.put(holder.id(), holder), "an earlier holder with the same id");
        keysByHolder.put(holder.id(), new HashMap<>());
    }

    @Override
    public void add(int holderId, long prefixKey) {
        keysByHolder.get(holderId).merge(prefixKey, 1, Integer::sum);
    }

    @Override
    public void remove(int holderId, long prefixKey) {
        assertNotNull(keysByHolder.get(holderId).get(prefixKey), "the key that is removed");
        keysByHolder.get(holderId).compute(prefixKey, (key, count) -> count == 1 ? null : count - 1);
    }
}
