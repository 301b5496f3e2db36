package dev.kvstream.index.match;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.index.common.PrefixHasher;
import dev.kvstream.index.update.CacheDefinition;
import dev.kvstream.index.update.Holder;
import dev.kvstream.index.update.IndexListener;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.agrona.collections.Int2ObjectHashMap;
import org.jspecify.annotations.Nullable;

/** Answers how long a prefix of a prompt each cache of a partition holds. */
public final class PrefixIndex implements IndexListener {
    private final PrefixHasher hasher;
    private final PrefixKeyTable table = new PrefixKeyTable();
    private final MultisetPool holderSets = new MultisetPool();
    private final Int2ObjectHashMap<CacheDefinition> caches = new Int2ObjectHashMap<>();
    private final Int2ObjectHashMap<List<Holder>> holdersByCache = new Int2ObjectHashMap<>();
    private final Int2ObjectHashMap<Holder> holders = new Int2ObjectHashMap<>();
    private long size;

    /** It is null after a definition has changed, until the next match works it out again. */
    private volatile @Nullable BlockShapes shapes;

    /** The seeds are those of the state whose updates the index is given. */
    public PrefixIndex(long seed, long tokenSeed) {
        this.hasher = new PrefixHasher(seed, tokenSeed);
    }

    /**
     * Returns a match for each cache that can reuse a prefix, in no order.
     *
     * @param modelOfStream gives the model of a stream's blocks whose events name none
     */
    public List<Match> match(Prompt prompt, UnaryOperator<String> modelOfStream) {
        Int2ObjectHashMap<Match> best = new Int2ObjectHashMap<>();
        search(prompt, "", stream -> modelOfStream.apply(stream).equals(prompt.model()), best);
        if (!prompt.model().isEmpty()) {
            search(prompt, prompt.model(), stream -> true, best);
        }
        return new ArrayList<>(best.values());
    }

    /** The number of blocks that can be matched, once for each tier and group that holds them. */
    public long size() {
        return size;
    }

    @Override
    public void defineCache(CacheDefinition cache) {
        caches.put(cache.id(), cache);
        holdersByCache.computeIfAbsent(cache.id(), id -> new ArrayList<>());
        shapes = null;
    }

    @Override
    public void removeCache(int cacheId) {
        caches.remove(cacheId);
        holdersByCache.remove(cacheId).forEach(holder -> holders.remove(holder.id()));
        shapes = null;
    }

    @Override
    public void defineHolder(Holder holder) {
        holders.put(holder.id(), holder);
        holdersByCache.get(holder.cacheId()).add(holder);
        shapes = null;
    }

    @Override
    public void add(int holderId, long prefixKey) {
        table.change(prefixKey, holderSets, holderId, 1);
        size++;
    }

    @Override
    public void remove(int holderId, long prefixKey) {
        table.change(prefixKey, holderSets, holderId, -1);
        size--;
    }

    @Override
    public void prefetch(long[] prefixKeys, int count) {
        table.prefetch(prefixKeys, count);
    }

    private void search(Prompt prompt, String model, Predicate<String> wantsStream, Int2ObjectHashMap<Match> best) {
        HitCollector hits = new HitCollector(holderSets, holders);
        lookUp(hasher.root(model, prompt.lora(), prompt.salt()), prompt.tokens(), hits);
        hits.finish().forEachInt((cacheId, held) -> {
            CacheDefinition cache = caches.get(cacheId);
            Match match = wantsStream.test(cache.stream()) ? held.matchOf(cache) : null;
            Match other = best.get(cacheId);
            if (match != null && (other == null || match.tokens() > other.tokens())) {
                best.put(cacheId, match);
            }
        });
    }

    /** Looks up the prefix at each position where a useful block could end, in ascending order. */
    private void lookUp(long root, long[] tokens, HitCollector hits) {
        BlockShapes known = shapes();
        BitSet ends = new BitSet();
        known.markTailBlocks(tokens.length, ends);
        known.markBlocksFrom(0, tokens.length, ends);
        PromptKeys keys = new PromptKeys(hasher, table, root, tokens);
        int lastHit = 0;
        for (int end = ends.nextSetBit(0); end >= 0; end = ends.nextSetBit(end + 1)) {
            long key = keys.keyAt(end);
            for (int lookahead : known.lookaheads) {
                int set = lookahead > tokens.length - end
                        ? MultisetPool.EMPTY
                        : table.get(hasher.withLookahead(key, tokens, end, lookahead));
                if (set != MultisetPool.EMPTY) {
                    hits.add(end, set);
                    keys.expectBlocks(end - lastHit);
                    lastHit = end;
                    known.markBlocksFrom(end, tokens.length, ends);
                }
            }
        }
    }

    private BlockShapes shapes() {
        BlockShapes known = shapes;
        if (known == null) {
            List<Holder> all = new ArrayList<>();
            holders.forEachInt((id, holder) -> all.add(holder));
            known = new BlockShapes(all, caches::get);
            shapes = known;
        }
        return known;
    }
}
