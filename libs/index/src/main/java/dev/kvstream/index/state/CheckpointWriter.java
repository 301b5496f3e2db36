package dev.kvstream.index.state;

import dev.kvstream.index.common.MultisetPool;
import dev.kvstream.protocol.batch.BatchWriter;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessagePacker;

/**
 * Writes a state's checkpoint, in two parts that are each a series of MessagePack values. {@link CheckpointReader} reads them.
 *
 * <p>The stream table has the streams, their ranks, and those ranks' groups and placements. It is small, and is written
 * whole each time. A segment has nodes by slot: all of them in a base, and in a delta those that changed since the last
 * segment. Prefix keys are not stored, since each process has a seed of its own.
 *
 * <pre>
 * a segment: for each node, its slot and then nil if the slot is free, or else
 *            its hash, its parent, the number of its placements, the id and count of each, and its content as binary;
 *            then the slot 0
 * </pre>
 */
public final class CheckpointWriter {
    /** About what a node takes in a segment besides its content. */
    private static final int NODE_BYTES = 12;

    private static final MessagePack.PackerConfig PACKER = new MessagePack.PackerConfig().withBufferSize(1 << 16);

    private final CacheState state;
    private final NodePool pool;

    public CheckpointWriter(CacheState state) {
        this.state = state;
        this.pool = state.storage.pool;
    }

    /** About the size of a base, were it written now. */
    public long baseBytes() {
        return state.storage.usage.nodes * NODE_BYTES + state.storage.usage.fileBytes();
    }

    /** About the size of a delta, were it written now. */
    public long deltaBytes() {
        long changedLive = pool.changed.stream().filter(pool::isLive).count();
        return changedLive * (baseBytes() / Math.max(1, state.storage.usage.nodes))
                + 6 * (pool.changed.cardinality() - changedLive);
    }

    /** Writes a segment, and leaves the stream open. Call {@link #markSaved} once the segment is safely stored. */
    public void writeSegment(OutputStream stream, boolean base) throws IOException {
        MessagePacker out = PACKER.newPacker(stream);
        if (base) {
            for (int node = NodePool.NONE + 1; node < pool.end(); node++) {
                if (pool.isLive(node)) {
                    writeNode(out, node);
                }
            }
        } else {
            for (int node = pool.changed.nextSetBit(0); node >= 0; node = pool.changed.nextSetBit(node + 1)) {
                writeNode(out, node);
            }
        }
        out.packInt(NodePool.NONE).flush();
    }

    /** Makes the next delta start from the present state. */
    public void markSaved() {
        pool.changed.clear();
    }

    public byte[] streamTable() {
        return BatchWriter.pack(1 << 12, out -> {
            out.packInt(state.streams.size());
            for (StreamCache stream : state.streams.values()) {
                writeStream(out, stream);
            }
        });
    }

    private void writeNode(MessagePacker out, int node) throws IOException {
        out.packInt(node);
        if (!pool.isLive(node)) {
            out.packNil();
            return;
        }
        MultisetPool sets = state.storage.holdings;
        int holdings = pool.holdings(node);
        out.packLong(pool.hash(node)).packInt(pool.parent(node)).packInt(sets.size(holdings));
        for (int i = 0; i < sets.size(holdings); i++) {
            out.packInt(sets.element(holdings, i)).packInt(sets.count(holdings, i));
        }
        ByteBuffer content = state.storage.contents.read(pool.content(node));
        out.packBinaryHeader(content.limit()).writePayload(content.array(), content.arrayOffset(), content.limit());
    }

    private static void writeStream(MessagePacker out, StreamCache stream) throws IOException {
        out.packString(stream.name).packInt(stream.format.id());
        out.packBoolean(stream.stale)
                .packBoolean(stream.tooManyRanks)
                .packBoolean(stream.namesModels)
                .packBoolean(stream.ranksMerged);
        Nullables.pack(out, stream.lastRank);
        out.packInt(stream.clearedRanks.size());
        for (long rank : stream.clearedRanks) {
            out.packLong(rank);
        }
        out.packInt(stream.knownRanks.size());
        for (long rank : stream.knownRanks) {
            out.packLong(rank);
        }
        out.packInt(stream.ranks.size());
        for (RankCache rank : stream.ranks.values()) {
            writeRank(out, rank);
        }
    }

    private static void writeRank(MessagePacker out, RankCache rank) throws IOException {
        out.packInt(rank.id).packLong(rank.rank).packBoolean(rank.named);
        out.packLong(rank.evicted).packBoolean(rank.overflowed);
        out.packInt(rank.groups.size());
        for (CacheGroup group : rank.groups.values()) {
            Nullables.pack(out, group.named() ? Long.valueOf(group.id()) : null);
            Nullables.pack(out, group.specKind());
            Nullables.pack(out, group.slidingWindow());
        }
        out.packInt(rank.placements.size());
        for (RankCache.PlacementEntry entry : rank.placements) {
            Placement placement = entry.placement;
            out.packLong(placement.group()).packString(placement.tier());
            Nullables.pack(out, placement.locality());
            Nullables.pack(out, placement.ownership());
            out.packInt(placement.length());
        }
    }
}
