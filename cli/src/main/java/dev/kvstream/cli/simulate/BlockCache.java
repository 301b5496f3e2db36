package dev.kvstream.cli.simulate;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** An engine's prefix cache, which evicts the block that was used longest ago. */
final class BlockCache {
    /**
     * What a request changed.
     *
     * @param parent the cached block that the first stored one follows; null at the root
     */
    record Change(List<Long> evicted, @Nullable Long parent, List<Long> stored) {}

    private final Set<Long> oldestFirst = new LinkedHashSet<>();
    private final int capacity;

    BlockCache(int capacity) {
        this.capacity = capacity;
    }

    int cachedPrefix(List<Long> blocks) {
        return (int) blocks.stream().takeWhile(oldestFirst::contains).count();
    }

    Change serve(List<Long> request) {
        List<Long> blocks = request.subList(0, Math.min(request.size(), capacity));
        int hits = cachedPrefix(blocks);
        // From the leaf to the root, so that a block is always evicted before its parent.
        for (int i = blocks.size() - 1; i >= 0; i--) {
            oldestFirst.remove(blocks.get(i));
            oldestFirst.add(blocks.get(i));
        }
        List<Long> evicted = oldestFirst.stream()
                .limit(Math.max(0, oldestFirst.size() - capacity))
                .toList();
        evicted.forEach(oldestFirst::remove);
        return new Change(evicted, hits == 0 ? null : blocks.get(hits - 1), blocks.subList(hits, blocks.size()));
    }
}
