package dev.kvstream.index.state;

import static java.util.Objects.requireNonNull;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.convert.AdditionalKeys;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.Tokens;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import org.agrona.collections.IntArrayList;
import org.jspecify.annotations.Nullable;

/** Writes a rank's vLLM or SGLang blocks as store events, parents first. A chain of like blocks shares its events. */
final class StoreEventWriter {
    private static final int MAX_RUN_BLOCKS = 64;
    private static final int MAX_RUN_TOKENS = 16_384;

    /** A copy of a node's content. */
    @SuppressWarnings("ArrayRecordComponent")
    private record Block(
            int node,
            BlockHash hash,
            NodeContent.Kind kind,
            long[] ids,
            boolean hasPairs,
            int positions,
            long[] lookahead,
            byte @Nullable [] attributes,
            byte @Nullable [] extraKeys,
            boolean withheld) {}

    private final Storage storage;
    private final NodePool pool;
    private final MultisetPool sets;
    private final RankCache rank;
    private final Forest forest;
    private final boolean asArrays;
    private final SnapshotBatches sink;
    private final List<Block> run = new ArrayList<>();
    private final IntArrayList removedAncestors = new IntArrayList();

    /** The tier and group in which removed ancestors are stored for the time being. */
    private @Nullable Placement ancestorPlacement;

    StoreEventWriter(Storage storage, RankCache rank, boolean asArrays, SnapshotBatches sink) {
        this.storage = storage;
        this.pool = storage.pool;
        this.sets = storage.holdings;
        this.rank = rank;
        this.forest = rank.engineBlocks.forest;
        this.asArrays = asArrays;
        this.sink = sink;
    }

    /**
     * A router places a block by its parent, and drops one whose parent it does not know. So for a router, a removed block
     * that has held descendants is stored before them, and is removed again at the end.
     */
    void write(boolean forRouter) {
        forest.forEachInOrder(Comparator.comparingLong(pool::hash), node -> {
            if (pool.holdings(node) != MultisetPool.EMPTY) {
                Block block = read(node);
                if (!run.isEmpty() && !continuesRun(block)) {
                    endRun();
                }
                run.add(block);
            } else if (forRouter) {
                storeRemovedAncestor(read(node));
            }
        });
        if (!run.isEmpty()) {
            endRun();
        }
        removeAncestorsAgain();
    }

    private void storeRemovedAncestor(Block block) {
        Placement placement = ancestorPlacement != null ? ancestorPlacement : placementBelow(block.node());
        if (block.positions() == 0 || block.withheld() || placement == null) {
            return;
        }
        if (!run.isEmpty()) {
            endRun();
        }
        ancestorPlacement = placement;
        run.add(block);
        sink.add(storeOf(placement, block.positions(), List.of(block)), false);
        run.clear();
        removedAncestors.addInt(block.node());
    }

    /** How one of the node's descendants is held. */
    private @Nullable Placement placementBelow(int top) {
        int node = top;
        while (node != NodePool.NONE && pool.holdings(node) == MultisetPool.EMPTY) {
            node = forest.successor(node, top, true);
        }
        return node == NodePool.NONE ? null : rank.placement(sets.element(pool.holdings(node), 0));
    }

    /** Children go first, as they do in an engine. */
    private void removeAncestorsAgain() {
        while (ancestorPlacement != null && !removedAncestors.isEmpty()) {
            List<BlockHash> hashes = new ArrayList<>();
            while (hashes.size() < MAX_RUN_BLOCKS && !removedAncestors.isEmpty()) {
                hashes.add(hashOf(removedAncestors.popInt()));
            }
            CacheGroup group = requireNonNull(rank.groups.get(ancestorPlacement.group()));
            BlockRemoved removal =
                    new BlockRemoved(hashes, ancestorPlacement.tier(), group.named() ? Long.valueOf(group.id()) : null);
            sink.add(BatchWriter.pack(asArrays ? removal::packAsArray : removal::pack), false);
        }
    }

    private boolean continuesRun(Block block) {
        Block last = run.get(run.size() - 1);
        if (run.size() == MAX_RUN_BLOCKS
                || (long) run.size() * last.positions() >= MAX_RUN_TOKENS
                || pool.holdings(block.node()) != pool.holdings(last.node())
                || block.withheld() != last.withheld()
                || block.positions() != last.positions()) {
            return false;
        }
        return block.positions() == 0
                || (forest.parentOf(block.node()) == last.node()
                        && block.hasPairs() == last.hasPairs()
                        && Arrays.equals(block.attributes(), last.attributes())
                        && isHeldAtItsOwnLength(block));
    }

    private boolean isHeldAtItsOwnLength(Block block) {
        int holdings = pool.holdings(block.node());
        for (int i = 0; i < sets.size(holdings); i++) {
            int length = rank.placement(sets.element(holdings, i)).length();
            if (length != 0 && length != block.positions()) {
                return false;
            }
        }
        return true;
    }

    private void endRun() {
        int holdings = pool.holdings(run.get(0).node());
        for (int i = 0; i < sets.size(holdings); i++) {
            Placement placement = rank.placement(sets.element(holdings, i));
            int length = placement.length() == 0 ? run.get(0).positions() : placement.length();
            List<Block> covered = coveredByRun(length);
            byte[] event = storeOf(placement, length, covered);
            for (int left = sets.count(holdings, i); left > 0; left--) {
                sink.add(event, covered.stream().anyMatch(Block::withheld));
            }
        }
        run.clear();
    }

    /**
     * The blocks whose tokens a store of the run has, in a tier with blocks of that length. A tier whose blocks are longer
     * than the tree's names one hash, and has the tokens of that block's ancestors too.
     */
    private List<Block> coveredByRun(int length) {
        Block first = run.get(0);
        if (first.positions() == 0 || (length < first.positions() && first.kind() != NodeContent.Kind.ASSUMED)) {
            return List.of();
        }
        List<Block> covered = new ArrayList<>(run);
        int missing = length - first.positions();
        while (missing > 0) {
            int parent = forest.parentOf(covered.get(covered.size() - 1).node());
            Block before = parent == NodePool.NONE ? null : read(parent);
            if (before == null
                    || before.positions() == 0
                    || before.positions() > missing
                    || before.hasPairs() != first.hasPairs()) {
                return List.of();
            }
            covered.add(before);
            missing -= before.positions();
        }
        if (covered.size() > run.size()) {
            Collections.reverse(covered);
        }
        return covered;
    }

    /** The store names the run's hashes, and has the tokens of the covered blocks. */
    private byte[] storeOf(Placement placement, int length, List<Block> covered) {
        CacheGroup group = requireNonNull(rank.groups.get(placement.group()));
        BlockAttributes attributes =
                BlockAttributes.unpack(covered.isEmpty() ? null : covered.get(0).attributes());
        int parent = covered.isEmpty()
                ? NodePool.NONE
                : forest.parentOf(covered.get(0).node());
        boolean withheld = covered.stream().anyMatch(Block::withheld);
        BlockStored store = new BlockStored(
                run.stream().map(Block::hash).toList(),
                parent == NodePool.NONE ? null : hashOf(parent),
                withheld ? Tokens.NONE : tokensOf(covered),
                length,
                attributes.loraId(),
                placement.tier(),
                attributes.loraName(),
                extraKeysOf(covered),
                group.named() ? Long.valueOf(group.id()) : null,
                group.specKind(),
                group.slidingWindow(),
                attributes.cacheSalt());
        int expectedBytes = 256 + 9 * run.size() + 5 * store.tokenIds().positions();
        AdditionalKeys keys = additionalKeysOf(placement, !covered.isEmpty() && !withheld);
        return BatchWriter.pack(expectedBytes, asArrays ? store::packAsArray : out -> keys.pack(store, out));
    }

    private @Nullable Packed extraKeysOf(List<Block> covered) {
        List<Block> keyed =
                covered.stream().filter(block -> block.extraKeys() != null).toList();
        if (keyed.isEmpty()) {
            return null;
        }
        // One hash that covers several blocks has the longest of their keys, which includes any salt or image.
        List<Block> listed = covered.size() == run.size()
                ? run
                : List.of(Collections.max(
                        keyed, Comparator.comparingInt(block -> requireNonNull(block.extraKeys()).length)));
        return Packed.copyOf(BatchWriter.pack(out -> {
            out.packArrayHeader(listed.size());
            for (Block block : listed) {
                if (block.extraKeys() == null) {
                    out.packNil();
                } else {
                    out.writePayload(block.extraKeys());
                }
            }
        }));
    }

    private AdditionalKeys additionalKeysOf(Placement placement, boolean hasTokens) {
        AdditionalKeys keys = AdditionalKeys.NONE;
        if (placement.locality() != null) {
            keys = keys.withText(AdditionalKeys.LOCALITY, placement.locality());
        }
        if (placement.ownership() != null) {
            keys = keys.withText(AdditionalKeys.OWNERSHIP, placement.ownership());
        }
        if (hasTokens && run.stream().anyMatch(block -> block.lookahead().length > 0)) {
            keys = keys.withLookahead(
                    run.stream().map(block -> Tokens.adopt(block.lookahead())).toList());
        }
        return keys;
    }

    private static Tokens tokensOf(List<Block> blocks) {
        long[] ids =
                new long[blocks.stream().mapToInt(block -> block.ids().length).sum()];
        int at = 0;
        for (Block block : blocks) {
            System.arraycopy(block.ids(), 0, ids, at, block.ids().length);
            at += block.ids().length;
        }
        return !blocks.isEmpty() && blocks.get(0).hasPairs() ? Tokens.ofPairs(ids) : Tokens.adopt(ids);
    }

    /** Only a binary hash needs the node's content, which may be large. */
    private BlockHash hashOf(int node) {
        return NodeContent.hasDigest(storage.headerOf(node)) ? read(node).hash() : BlockHash.of(pool.hash(node));
    }

    private Block read(int node) {
        NodeContent content = storage.contentOf(node);
        return new Block(
                node,
                content.digest == null ? BlockHash.of(pool.hash(node)) : BlockHash.of(content.digest),
                content.kind,
                content.keyedHashes == null ? Arrays.copyOf(content.tokens, content.to()) : NodeContent.NO_TOKENS,
                content.pairs,
                content.positions,
                content.lookahead,
                content.attributes,
                content.extraKeys,
                content.keyedHashes != null);
    }
}
