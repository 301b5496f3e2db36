package dev.kvstream.index.state;

import dev.kvstream.index.update.CacheDefinition;
import dev.kvstream.index.update.GroupRule;
import dev.kvstream.index.update.Holder;
import dev.kvstream.index.update.IndexListener;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The cache of one data-parallel rank: its groups, its placements, and a tree each for engines' and Mooncake's blocks. */
final class RankCache {
    static final int MAX_PLACEMENTS = 1024;

    /** About what a rank takes before it has anything, what a group takes at most, and a placement besides its names. */
    static final int EMPTY_BYTES = 1000;

    private static final int GROUP_BYTES = 900;
    private static final int PLACEMENT_BYTES = 250;
    private static final int MAX_GROUPS = 64;
    private static final int MAX_NAME_CHARS = 255;

    /** What tells a holder from the rank's others. */
    private record HolderKey(long group, String tier, int length, int lookahead) {}

    /** A placement, with what is counted and cached for it. */
    static final class PlacementEntry {
        final Placement placement;
        long blocks;
        private @Nullable Holder lastHolder;

        private PlacementEntry(Placement placement) {
            this.placement = placement;
        }
    }

    final int id;
    final long rank;
    final Usage usage;
    final BlockTree engineBlocks;
    final BlockTree mooncakeBlocks;
    final NavigableMap<Long, CacheGroup> groups = new TreeMap<>();

    /** By id. */
    final List<PlacementEntry> placements = new ArrayList<>();

    /** Whether a batch has named the rank. */
    boolean named;

    long evicted;

    /** Whether an event broke a bound, and was not taken in whole. */
    boolean overflowed;

    /** Whether history gets keyed hashes in place of its tokens. This holds until the rank is emptied. */
    boolean hashedInHistory;

    private final Storage storage;
    private final String stream;
    private final Map<Placement, Integer> placementIds = new HashMap<>();
    private final Map<HolderKey, Holder> holders = new HashMap<>();

    RankCache(Storage storage, int id, String stream, long rank, Usage streamUsage) {
        this.storage = storage;
        this.id = id;
        this.stream = stream;
        this.rank = rank;
        this.usage = new Usage(streamUsage);
        usage.addLabels(EMPTY_BYTES);
        this.engineBlocks = new BlockTree(storage, this, 2 * id + 1);
        this.mooncakeBlocks = new BlockTree(storage, this, 2 * id + 2);
    }

    List<BlockTree> trees() {
        return List.of(engineBlocks, mooncakeBlocks);
    }

    boolean isIncomplete() {
        return evicted > 0 || overflowed || engineBlocks.hasDoubtfulBlocks() || mooncakeBlocks.hasDoubtfulBlocks();
    }

    /** Keeps the tokens of its present and later blocks out of history, and returns whether that is a change. */
    boolean markHashed() {
        if (hashedInHistory) {
            return false;
        }
        hashedInHistory = true;
        storage.hashedInHistory = true;
        trees().forEach(BlockTree::markHashedInHistory);
        return true;
    }

    void markNamed() {
        if (!named) {
            named = true;
            define(storage.listener);
        }
    }

    /** Takes note of what a store says of its group, and returns all that is known of it; null past a bound. */
    @Nullable
    CacheGroup learnGroup(@Nullable Long index, @Nullable String specKind, @Nullable Long slidingWindow) {
        long groupId = Objects.requireNonNullElse(index, 0L);
        CacheGroup old = groups.get(groupId);
        if ((old == null && (groups.size() == MAX_GROUPS || !usage.hasRoomForLabels(GROUP_BYTES)))
                || isTooLong(specKind)) {
            overflowed = true;
            return null;
        }
        boolean keepsSpec = old != null && specKind == null;
        CacheGroup group = new CacheGroup(
                groupId,
                index != null || (old != null && old.named()),
                old != null && keepsSpec ? old.specKind() : specKind,
                old != null && keepsSpec ? old.slidingWindow() : slidingWindow);
        if (!group.equals(old)) {
            usage.addLabels(old == null ? GROUP_BYTES : 0);
            groups.put(groupId, group);
            define(storage.listener);
        }
        return group;
    }

    /** Returns the placement's id, or -1 past a bound. */
    int idOf(Placement placement) {
        Integer known = placementIds.get(placement);
        if (known != null) {
            return known;
        }
        int bytes = PLACEMENT_BYTES + 3 * (placement.tier() + placement.locality() + placement.ownership()).length();
        if (placements.size() == MAX_PLACEMENTS
                || !usage.hasRoomForLabels(bytes)
                || isTooLong(placement.tier())
                || isTooLong(placement.locality())
                || isTooLong(placement.ownership())) {
            overflowed = true;
            return -1;
        }
        usage.addLabels(bytes);
        placementIds.put(placement, placements.size());
        placements.add(new PlacementEntry(placement));
        return placements.size() - 1;
    }

    Placement placement(int placementId) {
        return placements.get(placementId).placement;
    }

    /** The holder of a block with that placement and that header; null past the bound, then and ever after. */
    @Nullable
    Holder holderOf(int placementId, long header) {
        PlacementEntry entry = placements.get(placementId);
        Placement placement = entry.placement;
        int length = placement.length() > 0 ? placement.length() : NodeContent.positionsOf(header);
        int lookahead = NodeContent.lookaheadOf(header);
        Holder holder = entry.lastHolder;
        if (holder == null || holder.length() != length || holder.lookahead() != lookahead) {
            HolderKey key = new HolderKey(placement.group(), placement.tier(), length, lookahead);
            holder = holders.containsKey(key) ? holders.get(key) : addHolder(key);
            entry.lastHolder = holder;
        }
        return holder;
    }

    /** Gives a listener everything that can be matched in this cache. */
    void dump(IndexListener listener) {
        define(listener);
        holders.values().forEach(listener::defineHolder);
        trees().forEach(tree -> tree.dump(listener));
    }

    /** Empties the cache and gives its ids up. It is of no use afterwards. */
    void destroy() {
        trees().forEach(BlockTree::clear);
        holders.values().forEach(holder -> storage.holderIds.clear(holder.id()));
        storage.cacheIds.clear(id);
        usage.addLabels(-usage.labelBytes);
        if (storage.listener != null) {
            storage.listener.removeCache(id);
        }
    }

    void define(@Nullable IndexListener listener) {
        if (listener != null) {
            List<GroupRule> rules =
                    groups.values().stream().map(CacheGroup::rule).toList();
            listener.defineCache(new CacheDefinition(id, stream, named ? Long.valueOf(rank) : null, rules));
        }
    }

    private @Nullable Holder addHolder(HolderKey key) {
        if (holders.size() == MAX_PLACEMENTS) {
            overflowed = true;
            return null;
        }
        Holder holder = new Holder(
                Storage.takeId(storage.holderIds), id, key.group(), key.tier(), key.length(), key.lookahead());
        holders.put(key, holder);
        if (storage.listener != null) {
            storage.listener.defineHolder(holder);
        }
        return holder;
    }

    private static boolean isTooLong(@Nullable String name) {
        return name != null && name.length() > MAX_NAME_CHARS;
    }
}
