package dev.kvstream.index.state;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.protocol.batch.BlockEventReader;
import java.util.Objects;

/** Applies vLLM's and SGLang's stores and removals to a rank's cache. */
final class EngineFold {
    static final String DEFAULT_TIER = "GPU";

    /** Stores of one block in one tier are counted up to here, since LMCache never sends the removals. */
    private static final int MAX_REFERENCES = 255;

    private final Storage storage;
    private final MultisetPool sets;
    private final NodeContent content = new NodeContent();

    EngineFold(Storage storage) {
        this.storage = storage;
        this.sets = storage.holdings;
    }

    /** The descriptions are the event's own, or the keyed hashes that stand for them. */
    void store(RankCache rank, BlockEventReader event, BlockDescriptions blocks, StreamSemantics semantics) {
        CacheGroup group = rank.learnGroup(event.group(), event.specKind(), event.slidingWindow());
        int count = event.hashCount();
        if (group == null || count == 0) {
            return;
        }
        StoreLayout layout = StoreLayout.of(count, blocks.positions(), event.blockSize(), group.skipsBlocks());
        int placementId = rank.idOf(placementOf(event, layout.length(0)));
        int lastPlacementId = rank.idOf(placementOf(event, layout.length(count - 1)));
        if (placementId < 0 || lastPlacementId < 0) {
            return;
        }
        BlockTree tree = rank.engineBlocks;
        boolean described = layout.blockLength() > 0;
        int parent = NodePool.NONE;
        if (described && event.hasParent() && !tree.meansRoot(event.parent())) {
            content.reset(NodeContent.Kind.UNDESCRIBED).digest = event.parentDigest();
            parent = tree.describe(event.parent(), NodePool.NONE, content);
        }
        for (int i = 0; i < count; i++) {
            tree.prefetch(event.hashes(), count, i);
            if (described) {
                blocks.describe(content, layout, i, parent == NodePool.NONE);
            } else {
                content.reset(NodeContent.Kind.UNDESCRIBED);
            }
            content.digest = event.digest(i);
            int node = tree.describe(event.hashes()[i], parent, content);
            hold(rank, node, i == count - 1 ? lastPlacementId : placementId, semantics);
            tree.prune(parent);
            parent = described ? node : NodePool.NONE;
        }
        rank.overflowed |= blocks.overflowed();
    }

    void remove(RankCache rank, BlockEventReader event, StreamSemantics semantics) {
        Placement removal = placementOf(event, 0);
        BlockTree tree = rank.engineBlocks;
        for (int i = 0; i < event.hashCount(); i++) {
            tree.prefetch(event.hashes(), event.hashCount(), i);
            int node = tree.findBlock(event.hashes()[i]);
            int holdings = node == NodePool.NONE ? MultisetPool.EMPTY : storage.pool.holdings(node);
            int index = indexOfRemoved(rank, holdings, removal);
            if (index >= 0) {
                int references = semantics.ignoresRepeats() ? sets.count(holdings, index) : 1;
                tree.changeHolding(node, sets.element(holdings, index), -references);
                tree.prune(node);
            }
        }
    }

    private void hold(RankCache rank, int node, int placementId, StreamSemantics semantics) {
        int holdings = storage.pool.holdings(node);
        int index = indexOfSameCopy(rank, holdings, rank.placement(placementId));
        if (index < 0) {
            rank.engineBlocks.changeHolding(node, placementId, 1);
        } else if (!semantics.ignoresRepeats() && sets.count(holdings, index) < MAX_REFERENCES) {
            rank.engineBlocks.changeHolding(node, sets.element(holdings, index), 1);
        }
    }

    private int indexOfSameCopy(RankCache rank, int holdings, Placement placement) {
        int index = sets.size(holdings) - 1;
        while (index >= 0 && !rank.placement(sets.element(holdings, index)).isSameCopyAs(placement)) {
            index--;
        }
        return index;
    }

    /** A copy that has just the removal's names is preferred to one that only agrees with them. */
    private int indexOfRemoved(RankCache rank, int holdings, Placement removal) {
        int index = indexOfSameCopy(rank, holdings, removal);
        for (int i = 0; index < 0 && i < sets.size(holdings); i++) {
            index = rank.placement(sets.element(holdings, i)).isRemovedBy(removal) ? i : -1;
        }
        return index;
    }

    private static Placement placementOf(BlockEventReader event, int length) {
        return new Placement(
                Objects.requireNonNullElse(event.group(), 0L),
                Objects.requireNonNullElse(event.medium(), DEFAULT_TIER),
                event.locality(),
                event.ownership(),
                length);
    }
}
