package dev.kvstream.index.state;

import static java.util.Objects.requireNonNull;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.TextHash;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.IntConsumer;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Applies Mooncake's events to a rank's cache. Each key or object is a node whose content is the store that says most
 * about it, and which holds each of its blocks once in each of its tiers.
 */
final class MooncakeFold {
    private static final String DEFAULT_MEDIUM = "cpu";

    /** Each change of a key reads its whole store again. */
    private static final int MAX_STORE_BYTES = 1 << 20;

    /**
     * The blocks that a store names.
     *
     * @param parent null if the first of them starts a prompt
     */
    private record Chain(List<Long> hashes, @Nullable Long parent, Tokens tokens, String model) {}

    private final Storage storage;
    private final MultisetPool sets;
    private final NodeContent content = new NodeContent();

    MooncakeFold(Storage storage) {
        this.storage = storage;
        this.sets = storage.holdings;
    }

    /** The event is a store or an update of a key, or a store or a removal of an object. */
    void apply(RankCache rank, KvCacheEvent event) {
        if (event instanceof BlockStoreEvent store) {
            setReplicas(rank, store.mooncakeKey(), store.replicas(), store.info());
        } else if (event instanceof BlockUpdateEvent update) {
            setReplicas(rank, update.mooncakeKey(), update.replicas(), StoreEventInfo.NONE);
        } else if (event instanceof ObjectEvent object) {
            applyToObject(rank, object);
        }
    }

    /** Returns the key with its present replicas, or null if it is nowhere. */
    @Nullable
    BlockStoreEvent findKey(RankCache rank, String key) {
        KvCacheEvent stored = storeAt(rank.mooncakeBlocks.findKey(hashOfKey(key)));
        return stored instanceof BlockStoreEvent store && store.mooncakeKey().equals(key) ? store : null;
    }

    /** Removes a key or an object, and lets go of its blocks. */
    void remove(RankCache rank, int node) {
        replace(rank, storage.pool.hash(node), null, Set.of());
    }

    /**
     * Visits the keys and objects, parents first. An object's node is under its last block, but it is visited at its first,
     * because another object may branch off in between.
     */
    void forEachKey(RankCache rank, IntConsumer visitor) {
        BlockTree tree = rank.mooncakeBlocks;
        IntPredicate isKey = node -> storage.kindOf(node) == NodeContent.Kind.KEY;
        Comparator<Integer> keysFirst = Comparator.<Integer, Boolean>comparing(node -> !isKey.test(node))
                .thenComparingLong(storage.pool::hash);
        Map<Integer, List<Integer>> longObjectsByFirstBlock = new HashMap<>();
        BitSet longObjects = new BitSet();
        tree.forest.forEachInOrder(keysFirst, node -> {
            if (isKey.test(node)
                    && storeAt(node) instanceof ObjectEvent object
                    && object.seqHashes().size() > 1) {
                int first = tree.findBlock(object.seqHashes().get(0).bits());
                longObjectsByFirstBlock
                        .computeIfAbsent(first, block -> new ArrayList<>())
                        .add(node);
                longObjects.set(node);
            }
        });
        tree.forest.forEachInOrder(keysFirst, node -> {
            longObjectsByFirstBlock.getOrDefault(node, List.of()).forEach(visitor::accept);
            if (isKey.test(node) && !longObjects.get(node)) {
                visitor.accept(node);
            }
        });
    }

    /** The stores that make a key's or an object's node, packed: one for a key, and one for each of an object's media. */
    List<byte[]> packedStores(RankCache rank, int node) {
        byte[] packed = requireNonNull(storage.contentOf(node).extraKeys);
        if (!(KvBatch.scanEvent(packed).decode() instanceof ObjectEvent object)) {
            return List.of(packed);
        }
        return tiersAt(rank, node).stream()
                .map(medium -> BatchWriter.pack(inMedium(object, medium)::pack))
                .toList();
    }

    /** A repeated store that adds nothing about the block leaves what the first one said. */
    private void setReplicas(RankCache rank, String key, List<Replica> replicas, StoreEventInfo info) {
        long hash = hashOfKey(key);
        StoreEventInfo kept = info;
        if (storeAt(rank.mooncakeBlocks.findKey(hash)) instanceof BlockStoreEvent old
                && addsNothing(info, old.info())) {
            kept = old.info();
        }
        Set<String> tiers = new TreeSet<>();
        replicas.forEach(replica -> tiers.add(replica.type()));
        replace(rank, hash, new BlockStoreEvent(key, replicas, kept), tiers);
    }

    private void applyToObject(RankCache rank, ObjectEvent event) {
        String name = event.objectKey() == null ? event.seqHashes().toString() : event.objectKey();
        long hash = TextHash.of("object\0" + event.tenantId() + '\0' + event.backendId() + '\0' + name);
        int node = rank.mooncakeBlocks.findKey(hash);
        ObjectEvent kept = storeAt(node) instanceof ObjectEvent old ? old : null;
        Set<String> media = tiersAt(rank, node);
        if (event.type().equals(ObjectEvent.STORED)) {
            media.add(Objects.requireNonNullElse(event.medium(), DEFAULT_MEDIUM));
            kept = kept != null && addsNothing(event, kept) ? kept : event;
        } else {
            media.removeIf(medium -> event.medium() == null || medium.equals(event.medium()));
        }
        replace(rank, hash, kept, media);
    }

    /** The new blocks are held before the old ones are let go, so that a block which only moves keeps its tokens. */
    private void replace(RankCache rank, long hash, @Nullable KvCacheEvent store, Set<String> tierNames) {
        BlockTree tree = rank.mooncakeBlocks;
        byte[] packed = store == null || tierNames.isEmpty() ? null : packWithinBounds(rank, store);
        int tiers = packed == null ? MultisetPool.EMPTY : placementsOf(rank, tierNames);
        int lastBlock =
                store == null || tiers == MultisetPool.EMPTY ? NodePool.NONE : hold(tree, chainOf(store), tiers);
        int old = tree.findKey(hash);
        if (old != NodePool.NONE) {
            for (long blockHash : chainOf(requireNonNull(storeAt(old))).hashes()) {
                int block = tree.findBlock(blockHash);
                changeHoldings(tree, block, storage.pool.holdings(old), -1);
                tree.prune(block);
            }
            tree.removeKey(old);
        }
        if (tiers != MultisetPool.EMPTY) {
            content.reset(NodeContent.Kind.KEY).extraKeys = packed;
            tree.addKey(hash, lastBlock, content, tiers);
        }
    }

    /** Returns the last of the blocks, or none if the chain has none. */
    private int hold(BlockTree tree, Chain chain, int tiers) {
        StoreLayout layout =
                StoreLayout.of(chain.hashes().size(), chain.tokens().positions(), 0, false);
        boolean described = layout.blockLength() > 0;
        long[] tokens = new long[chain.tokens().positions()];
        Arrays.setAll(tokens, chain.tokens()::at);
        int parent = NodePool.NONE;
        if (described && chain.parent() != null && !tree.meansRoot(chain.parent())) {
            parent = tree.describe(chain.parent(), NodePool.NONE, content.reset(NodeContent.Kind.UNDESCRIBED));
        }
        int node = NodePool.NONE;
        for (int i = 0; i < chain.hashes().size(); i++) {
            content.reset(described ? NodeContent.Kind.PLAIN : NodeContent.Kind.UNDESCRIBED);
            content.tokens = tokens;
            content.from = layout.start(i);
            content.positions = layout.length(i);
            if (described && parent == NodePool.NONE) {
                content.attributes = new BlockAttributes(null, null, null, chain.model()).pack();
            }
            node = tree.describe(chain.hashes().get(i), parent, content);
            changeHoldings(tree, node, tiers, 1);
            tree.prune(parent);
            parent = described ? node : NodePool.NONE;
        }
        return node;
    }

    private void changeHoldings(BlockTree tree, int block, int tiers, int difference) {
        for (int i = 0; i < sets.size(tiers); i++) {
            tree.changeHolding(block, sets.element(tiers, i), difference);
        }
    }

    private int placementsOf(RankCache rank, Set<String> tierNames) {
        int tiers = MultisetPool.EMPTY;
        if (rank.learnGroup(null, null, null) != null) {
            for (String tier : tierNames) {
                int placementId = rank.idOf(new Placement(0, tier, null, null, 0));
                tiers = placementId < 0 ? tiers : sets.change(tiers, placementId, 1);
            }
        }
        return tiers;
    }

    private Set<String> tiersAt(RankCache rank, int node) {
        Set<String> tiers = new TreeSet<>();
        int holdings = node == NodePool.NONE ? MultisetPool.EMPTY : storage.pool.holdings(node);
        for (int i = 0; i < sets.size(holdings); i++) {
            tiers.add(rank.placement(sets.element(holdings, i)).tier());
        }
        return tiers;
    }

    private @Nullable KvCacheEvent storeAt(int node) {
        return node == NodePool.NONE
                ? null
                : KvBatch.scanEvent(requireNonNull(storage.contentOf(node).extraKeys))
                        .decode();
    }

    /** Returns null for a store that is too large to keep. */
    private static byte @Nullable [] packWithinBounds(RankCache rank, KvCacheEvent store) {
        byte[] packed = BatchWriter.pack(store::pack);
        if (packed.length > MAX_STORE_BYTES) {
            rank.overflowed = true;
            return null;
        }
        return packed;
    }

    private static Chain chainOf(KvCacheEvent store) {
        if (store instanceof ObjectEvent object) {
            return new Chain(
                    object.seqHashes().stream().map(BlockHash::bits).toList(),
                    object.parentHash() == null ? null : object.parentHash().bits(),
                    object.tokenIds(),
                    Objects.requireNonNullElse(object.modelName(), ""));
        }
        BlockStoreEvent key = (BlockStoreEvent) store;
        StoreEventInfo info = key.info();
        if (info.blockHash().isEmpty() && info.tokenIds().positions() == 0) {
            return new Chain(List.of(), null, Tokens.NONE, "");
        }
        // A block without a hash of its own is named by its key and its tokens.
        String name = info.blockHash().isEmpty() ? "\0" + key.mooncakeKey() + info.tokenIds() : info.blockHash();
        Long parent = info.parentBlockHash().isEmpty() ? null : hashOfBlock(info.parentBlockHash());
        return new Chain(List.of(hashOfBlock(name)), parent, info.tokenIds(), info.modelName());
    }

    /** The text "0" stays 0, which as a parent can stand for the start of a prompt. */
    private static long hashOfBlock(String name) {
        return name.equals("0") ? 0 : TextHash.of(name);
    }

    private static long hashOfKey(String key) {
        return TextHash.of("key\0" + key);
    }

    private static boolean addsNothing(StoreEventInfo info, StoreEventInfo old) {
        return info.blockHash().isEmpty()
                ? info.tokenIds().positions() == 0
                : info.blockHash().equals(old.blockHash()) && old.tokenIds().positions() > 0;
    }

    private static boolean addsNothing(ObjectEvent event, ObjectEvent old) {
        return event.seqHashes().isEmpty()
                || (event.seqHashes().equals(old.seqHashes()) && old.tokenIds().positions() > 0);
    }

    private static ObjectEvent inMedium(ObjectEvent store, String medium) {
        return new ObjectEvent(
                ObjectEvent.STORED,
                store.objectKey(),
                store.seqHashes(),
                store.parentHash(),
                store.tokenIds(),
                store.blockSize(),
                medium,
                store.modelName(),
                store.tenantId(),
                store.backendId(),
                store.eventId());
    }
}
