package dev.kvstream.index.state;

import dev.kvstream.protocol.batch.BlockEventReader;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Walks a batch's events, and gives each to the fold for its kind of engine. */
final class BatchFold {
    private static final Set<String> STORES = Set.of(BlockStored.TYPE, BlockStoreEvent.TYPE, ObjectEvent.STORED);

    private final BlockEventReader reader = new BlockEventReader();
    private final long[] comingHashes = new long[NodeIndex.PREFETCHED_HASHES];
    private final EngineFold engine;
    private final MooncakeFold mooncake;

    BatchFold(EngineFold engine, MooncakeFold mooncake) {
        this.engine = engine;
        this.mooncake = mooncake;
    }

    /**
     * @param hashed whether history must not get the tokens of the ranks that the batch changes
     * @param hashes set if the batch's tokens are withheld
     */
    void apply(
            StreamCache stream,
            KvBatch batch,
            StreamSemantics semantics,
            boolean hashed,
            @Nullable BatchHashes hashes) {
        stream.format = batch.format() == EventFormat.UNKNOWN ? stream.format : batch.format();
        stream.noteRank(batch.rank());
        RankCache rank = null;
        List<EventView> events = batch.events();
        int next = 0;
        int prefetchedEvents = 0;
        while (next < events.size()) {
            byte[] withheld = hashes == null ? null : hashes.of(next);
            EventView event = events.get(next++);
            boolean ofBlocks = reader.read(event);
            next = ofBlocks ? readSameRemovals(events, next) : next;
            if (!ofBlocks && event.clears()) {
                clear(
                        stream,
                        batch.rank(),
                        semantics.clearsOnlyGpu() && event.type().equals(AllBlocksCleared.TYPE));
                rank = null;
            } else if (event.isUnderstood()) {
                rank = rank == null ? obtain(stream, batch.rank(), hashed) : rank;
                if (rank != null && hashes != null && hashes.isCutShort() && STORES.contains(event.type())) {
                    leaveOut(stream, rank, ofBlocks);
                } else if (rank != null && ofBlocks) {
                    if (next > prefetchedEvents && reader.isStore()) {
                        prefetchedEvents = next + prefetchStores(rank, events, next);
                    }
                    applyToBlocks(rank, semantics, withheld);
                } else if (rank != null) {
                    applyToKeys(stream, rank, event.decode(), withheld);
                }
            } else if (event.format() != EventFormat.UNKNOWN) {
                stream.markStale();
            }
        }
        reader.release();
    }

    private static @Nullable RankCache obtain(StreamCache stream, @Nullable Long batchRank, boolean hashed) {
        RankCache rank = stream.obtain(batchRank);
        if (rank != null && hashed) {
            rank.markHashed();
        }
        return rank;
    }

    /**
     * Passes over a store whose hashes were over their bound. If its blocks were held, routers would be sent them as if their
     * engine had given no tokens. Mooncake's store may also have taken replicas away, so the state may now hold too much.
     */
    private static void leaveOut(StreamCache stream, RankCache rank, boolean ofBlocks) {
        rank.overflowed = true;
        if (!ofBlocks) {
            stream.markStale();
        }
    }

    /** Returns the index of the first event that the reader could not add to the one that it has. */
    private int readSameRemovals(List<EventView> events, int from) {
        int next = from;
        while (next < events.size() && reader.readIfSameRemoval(events.get(next))) {
            next++;
        }
        return next;
    }

    /** Prefetches the blocks of the stores that follow the one that was read last, and returns how many those are. */
    private int prefetchStores(RankCache rank, List<EventView> events, int from) {
        int count = BlockEventReader.peekFirstHashes(events, from, comingHashes);
        rank.engineBlocks.prefetch(comingHashes, count, 0);
        return count;
    }

    private void applyToBlocks(RankCache rank, StreamSemantics semantics, byte @Nullable [] withheld) {
        if (reader.isStore()) {
            engine.store(
                    rank, reader, withheld == null ? new StoreDetails(reader) : new WithheldStore(withheld), semantics);
        } else {
            engine.remove(rank, reader, semantics);
        }
    }

    private void applyToKeys(StreamCache stream, RankCache rank, KvCacheEvent event, byte @Nullable [] withheld) {
        stream.namesModels |= (event instanceof BlockStoreEvent store
                        && !store.info().modelName().isEmpty())
                || (event instanceof ObjectEvent object && object.modelName() != null);
        mooncake.apply(rank, event, withheld);
    }

    private static void clear(StreamCache stream, @Nullable Long rank, boolean onlyGpu) {
        if (onlyGpu) {
            stream.clearGpu(rank);
        } else {
            stream.clear(rank);
        }
    }
}
