package dev.kvstream.index.state;

import dev.kvstream.protocol.batch.EventFormat;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One stream's caches, one for each rank, and whether they can be trusted. */
final class StreamCache {
    private static final int MAX_RANKS = 256;

    final String name;
    final Usage usage;
    final NavigableMap<Long, RankCache> ranks = new TreeMap<>();

    /** The ranks that were emptied since batches were last lost. */
    final Set<Long> clearedRanks = new TreeSet<>();

    /** Every rank that has had a cache. One that is empty now may have stored blocks in a batch that was lost. */
    final Set<Long> knownRanks = new TreeSet<>();

    boolean stale;
    boolean tooManyRanks;

    /** The blocks come from a checkpoint of version 1, which gave those of all ranks to the last one. */
    boolean ranksMerged;

    /** Whether any of its events has named a model of its own. */
    boolean namesModels;

    /** How the engine writes its events, and the rank of its last batch that had one. */
    EventFormat format = EventFormat.UNKNOWN;

    @Nullable
    Long lastRank;

    private final Storage storage;

    StreamCache(Storage storage, String name) {
        this.storage = storage;
        this.name = name;
        this.usage = new Usage(storage.usage);
    }

    /** The cache for a batch's rank, which is made if need be; null past the bound. */
    @Nullable
    RankCache obtain(@Nullable Long batchRank) {
        long rank = Objects.requireNonNullElse(batchRank, 0L);
        RankCache cache = ranks.get(rank);
        if (cache == null && (ranks.size() == MAX_RANKS || !usage.hasRoomForLabels(RankCache.EMPTY_BYTES))) {
            tooManyRanks = true;
            return null;
        }
        if (cache == null) {
            cache = new RankCache(storage, Storage.takeId(storage.cacheIds), name, rank, usage);
            ranks.put(rank, cache);
            if (knownRanks.size() < MAX_RANKS) {
                knownRanks.add(rank);
            }
            cache.define(storage.listener);
        }
        if (batchRank != null) {
            cache.markNamed();
        }
        return cache;
    }

    /** Takes note of a batch's rank, before its events are applied. */
    void noteRank(@Nullable Long rank) {
        if (rank != null && ranksMerged && !ranks.containsKey(rank)) {
            ranksMerged = false;
            markStale();
        }
        lastRank = rank == null ? lastRank : rank;
    }

    void markStale() {
        stale = true;
        clearedRanks.clear();
    }

    /** Empties one rank, or all of them if it is null. The stream can be trusted again once each rank has been emptied. */
    void clear(@Nullable Long rank) {
        for (RankCache cache : ranksNamedBy(rank)) {
            cache.destroy();
            ranks.remove(cache.rank);
        }
        if (rank != null && stale && clearedRanks.size() < MAX_RANKS) {
            clearedRanks.add(rank);
        }
        stale &= rank != null && !(clearedRanks.containsAll(knownRanks) && clearedRanks.containsAll(ranks.keySet()));
        tooManyRanks &= !ranks.isEmpty();
        ranksMerged &= !ranks.isEmpty();
    }

    void clearGpu(@Nullable Long rank) {
        for (RankCache cache : ranksNamedBy(rank)) {
            Predicate<Placement> onGpu = placement -> placement.tier().equals(EngineFold.DEFAULT_TIER);
            if (cache.placements.stream().anyMatch(entry -> entry.blocks > 0 && onGpu.test(entry.placement))) {
                cache.engineBlocks.releaseAll(onGpu);
            }
        }
    }

    StreamFigures figures() {
        Map<String, Long> blocks = new TreeMap<>();
        long evicted = 0;
        long withheld = 0;
        boolean incomplete = tooManyRanks;
        for (RankCache cache : ranks.values()) {
            evicted += cache.evicted;
            withheld += cache.engineBlocks.withheldBlocks() + cache.mooncakeBlocks.withheldBlocks();
            incomplete |= cache.isIncomplete();
            for (RankCache.PlacementEntry entry : cache.placements) {
                if (entry.blocks > 0) {
                    blocks.merge(entry.placement.tier(), entry.blocks, Long::sum);
                }
            }
        }
        long bytes = usage.memoryBytes() + usage.fileBytes();
        return new StreamFigures(
                stale, incomplete, evicted, withheld, blocks, ranks.size(), bytes, namesModels, format, lastRank);
    }

    private List<RankCache> ranksNamedBy(@Nullable Long rank) {
        return ranks.values().stream()
                .filter(cache -> rank == null || cache.rank == rank)
                .toList();
    }
}
