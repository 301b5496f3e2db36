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
import dev.kvstream.protocol.event.StoreEventInfo;
import java.util.ArrayList;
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

    private final Storage storage;
    private final MultisetPool sets;
    private final NodeContent content = new NodeContent();

    MooncakeFold(Storage storage) {
        this.storage = storage;
        this.sets = storage.holdings;
    }

    /**
     * @param event a store or an update of a key, or a store or a removal of an object
     * @param keyedHashes a {@link WithheldStore} if the event's tokens are withheld
     */
    void apply(RankCache rank, KvCacheEvent event, byte @Nullable [] keyedHashes) {
        if (event instanceof BlockStoreEvent store) {
            setReplicas(rank, store, keyedHashes);
        } else if (event instanceof BlockUpdateEvent update) {
            setReplicas(rank, new BlockStoreEvent(update.mooncakeKey(), update.replicas(), StoreEventInfo.NONE), null);
        } else if (event instanceof ObjectEvent object) {
            applyToObject(rank, object, keyedHashes);
        }
    }

    /** Returns the key with its present replicas, or null if it is nowhere. */
    @Nullable
    BlockStoreEvent findKey(RankCache rank, String key) {
        KvCacheEvent stored = eventAt(rank.mooncakeBlocks.findKey(MooncakeStore.hashOfKey(key)));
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
                    && eventAt(node) instanceof ObjectEvent object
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
    private void setReplicas(RankCache rank, BlockStoreEvent event, byte @Nullable [] keyedHashes) {
        long hash = MooncakeStore.hashOfKey(event.mooncakeKey());
        MooncakeStore kept = new MooncakeStore(event, keyedHashes);
        MooncakeStore old = storeAt(rank.mooncakeBlocks.findKey(hash));
        if (old != null && old.event() instanceof BlockStoreEvent before) {
            String block = event.info().blockHash();
            if (block.isEmpty()
                    ? kept.positions() == 0
                    : block.equals(before.info().blockHash()) && saysAsMuch(old, kept)) {
                kept = new MooncakeStore(
                        new BlockStoreEvent(event.mooncakeKey(), event.replicas(), before.info()), old.keyedHashes());
            }
        }
        Set<String> tiers = new TreeSet<>();
        event.replicas().forEach(replica -> tiers.add(replica.type()));
        replace(rank, hash, kept, tiers);
    }

    private void applyToObject(RankCache rank, ObjectEvent event, byte @Nullable [] keyedHashes) {
        String name = event.objectKey() == null ? event.seqHashes().toString() : event.objectKey();
        long hash = TextHash.of("object\0" + event.tenantId() + '\0' + event.backendId() + '\0' + name);
        int node = rank.mooncakeBlocks.findKey(hash);
        MooncakeStore old = storeAt(node);
        MooncakeStore kept = old != null && old.event() instanceof ObjectEvent ? old : null;
        Set<String> media = tiersAt(rank, node);
        if (event.type().equals(ObjectEvent.STORED)) {
            media.add(Objects.requireNonNullElse(event.medium(), DEFAULT_MEDIUM));
            MooncakeStore store = new MooncakeStore(event, keyedHashes);
            boolean addsNothing = kept != null
                    && (event.seqHashes().isEmpty()
                            || (event.seqHashes().equals(((ObjectEvent) kept.event()).seqHashes())
                                    && saysAsMuch(kept, store)));
            kept = addsNothing ? kept : store;
        } else {
            media.removeIf(medium -> event.medium() == null || medium.equals(event.medium()));
        }
        replace(rank, hash, kept, media);
    }

    /** Whether an earlier store of the same blocks has their tokens, or has their hashes where the new one has no more. */
    private static boolean saysAsMuch(MooncakeStore old, MooncakeStore store) {
        return old.positions() > 0
                && (old.keyedHashes() == null || store.keyedHashes() != null || store.positions() != old.positions());
    }

    /** The new blocks are held before the old ones are let go, so that a block which only moves keeps its tokens. */
    private void replace(RankCache rank, long hash, @Nullable MooncakeStore store, Set<String> tierNames) {
        BlockTree tree = rank.mooncakeBlocks;
        byte[] packed = store == null || tierNames.isEmpty() ? null : packWithinBounds(rank, store.event());
        int tiers = packed == null ? MultisetPool.EMPTY : placementsOf(rank, tierNames);
        int lastBlock = store == null || tiers == MultisetPool.EMPTY ? NodePool.NONE : hold(rank, store, tiers);
        int old = tree.findKey(hash);
        if (old != NodePool.NONE) {
            release(tree, old);
        }
        if (store != null && tiers != MultisetPool.EMPTY) {
            content.reset(NodeContent.Kind.KEY).extraKeys = packed;
            content.keyedHashes = store.keyedHashes();
            tree.addKey(hash, lastBlock, content, tiers);
        }
    }

    /** Returns the last of the store's blocks, or none if it has none. */
    private int hold(RankCache rank, MooncakeStore store, int tiers) {
        BlockTree tree = rank.mooncakeBlocks;
        WithheldStore.Blocks blocks = store.blocks(storage.keys, rank.hashedInHistory);
        BlockDescriptions descriptions = store.descriptions();
        boolean described = blocks.layout().blockLength() > 0;
        int parent = NodePool.NONE;
        if (described && blocks.parent() != null && !tree.meansRoot(blocks.parent())) {
            parent = tree.describe(blocks.parent(), NodePool.NONE, content.reset(NodeContent.Kind.UNDESCRIBED));
        }
        int node = NodePool.NONE;
        for (int i = 0; i < blocks.count(); i++) {
            if (described) {
                descriptions.describe(content, blocks.layout(), i, parent == NodePool.NONE);
            } else {
                content.reset(NodeContent.Kind.UNDESCRIBED);
            }
            node = tree.describe(blocks.hashes()[i], parent, content);
            changeHoldings(tree, node, tiers, 1);
            tree.prune(parent);
            parent = described ? node : NodePool.NONE;
        }
        return node;
    }

    /** Lets go of the blocks of a key or an object, and removes it. A key has at most one block, which is its parent. */
    private void release(BlockTree tree, int key) {
        int tiers = storage.pool.holdings(key);
        if (eventAt(key) instanceof ObjectEvent object) {
            for (BlockHash hash : object.seqHashes()) {
                int block = tree.findBlock(hash.bits());
                changeHoldings(tree, block, tiers, -1);
                tree.prune(block);
            }
        } else if (tree.forest.parentOf(key) != NodePool.NONE) {
            changeHoldings(tree, tree.forest.parentOf(key), tiers, -1);
        }
        tree.removeKey(key);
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

    private @Nullable MooncakeStore storeAt(int node) {
        return node == NodePool.NONE ? null : MooncakeStore.of(storage.contentOf(node));
    }

    private @Nullable KvCacheEvent eventAt(int node) {
        MooncakeStore store = storeAt(node);
        return store == null ? null : store.event();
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
