package dev.kvstream.index.state;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.EventFormat;
import java.io.IOException;
import java.io.InputStream;
import java.nio.BufferUnderflowException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import org.agrona.collections.Int2ObjectHashMap;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessagePackException;
import org.msgpack.core.MessageUnpacker;

/**
 * Loads what {@link CheckpointWriter} wrote into a new state: the stream table, then the segments from the newest back to
 * the base, and then {@link #finish}. The caller must have checked the bytes' checksums.
 *
 * <p>Each step throws {@link MalformedException} for bytes that it cannot load, and the state must then be thrown away. The
 * reader checks that the nodes form trees. It relies on the checksums for what a Mooncake key says of its blocks.
 */
public final class CheckpointReader {
    private static final MessagePack.UnpackerConfig UNPACKER = new MessagePack.UnpackerConfig().withBufferSize(1 << 16);

    /** A step of the load. */
    @FunctionalInterface
    private interface Step {
        void run() throws IOException;
    }

    private final long heapBytes;
    private final Storage storage;
    private final NodePool pool;
    private final Int2ObjectHashMap<BlockTree> trees = new Int2ObjectHashMap<>();
    private final List<RankCache> ranks = new ArrayList<>();

    /** The slots that a newer segment has settled. */
    private final BitSet settled = new BitSet();

    private byte[] content = new byte[0];

    /** The state must be empty, and have no listener yet. */
    public CheckpointReader(CacheState state, byte[] streamTable) throws IOException {
        this(state, streamTable, Runtime.getRuntime().maxMemory());
    }

    /** As the other constructor. A step throws {@link IllegalStateException} at a slot that needs a larger heap than this. */
    public CheckpointReader(CacheState state, byte[] streamTable, long heapBytes) throws IOException {
        this.heapBytes = heapBytes;
        this.storage = state.storage;
        this.pool = storage.pool;
        run("the stream table", () -> readStreams(MessagePack.newDefaultUnpacker(streamTable), state));
    }

    public void readSegment(InputStream segment) throws IOException {
        run("a segment", () -> readNodes(UNPACKER.newUnpacker(segment)));
    }

    public void finish() throws IOException {
        run("a block", this::buildTrees);
    }

    /** A fault of the disk stays an {@link IOException}, since it says nothing about the checkpoint. */
    private static void run(String part, Step step) throws IOException {
        try {
            step.run();
        } catch (MessagePackException | IndexOutOfBoundsException | BufferUnderflowException e) {
            throw new MalformedException(part + " cannot be read: " + e, e);
        }
    }

    private void readStreams(MessageUnpacker in, CacheState state) throws IOException {
        for (int left = in.unpackInt(); left > 0; left--) {
            StreamCache stream = readStream(in);
            require(state.streams.put(stream.name, stream) == null, "a stream is there twice");
        }
    }

    private void readNodes(MessageUnpacker in) throws IOException {
        for (int node = in.unpackInt(); node != NodePool.NONE; node = in.unpackInt()) {
            requireSlot(node);
            boolean superseded = settled.get(node);
            settled.set(node);
            if (in.tryUnpackNil()) {
                continue;
            }
            if (superseded) {
                in.skipValue(2);
                in.skipValue(2 * in.unpackInt() + 1);
            } else {
                readNode(in, node);
            }
        }
    }

    private void buildTrees() {
        long nodes = 0;
        for (int node = NodePool.NONE + 1; node < pool.end(); node++) {
            int parent = pool.parent(node);
            nodes += parent == NodePool.NONE ? 0 : 1;
            if (parent > 0) {
                require(parent < pool.end() && pool.isLive(parent), "a block's parent is missing");
                Forest.linkUnder(pool, node, parent);
            } else if (parent < 0) {
                require(trees.containsKey(-parent), "a block's rank is missing");
                trees.get(-parent).forest.link(node, NodePool.NONE);
            }
        }
        trees.values().forEach(BlockTree::finishLoading);
        require(storage.usage.nodes == nodes, "a block is its own ancestor");
        storage.hashedInHistory = ranks.stream().anyMatch(rank -> rank.hashedInHistory);
        pool.collectFreeSlots();
        pool.changed.clear();
    }

    private void readNode(MessageUnpacker in, int node) throws IOException {
        pool.allocateAt(node, in.unpackLong());
        pool.setParent(node, in.unpackInt());
        require(pool.isLive(node), "a block has neither a parent nor a rank");
        for (int left = in.unpackInt(); left > 0; left--) {
            int placement = in.unpackInt();
            int count = in.unpackInt();
            require(
                    placement >= 0 && placement < RankCache.MAX_PLACEMENTS && count > 0,
                    "a block's placement is out of range");
            pool.setHoldings(node, storage.holdings.change(pool.holdings(node), placement, count));
        }
        int length = in.unpackBinaryHeader();
        if (length > 0) {
            readContent(in, length);
            pool.setContent(node, storage.contents.write(content, length));
        }
    }

    /** The array grows only as the bytes arrive, so that a wrong length takes no memory. */
    private void readContent(MessageUnpacker in, int length) throws IOException {
        for (int at = 0; at < length; ) {
            int count = Math.min(length - at, Math.max(at, 1 << 16));
            int needed = at + count + ContentFile.PADDING;
            content = content.length < needed ? Arrays.copyOf(content, needed) : content;
            in.readPayload(content, at, count);
            at += count;
        }
    }

    /** Every slot below the highest takes memory, whether or not it is in use. */
    private void requireSlot(int slot) {
        require(slot >= 0, "a slot is negative");
        if (slot > heapBytes / Usage.NODE_BYTES) {
            throw new IllegalStateException(
                    "The checkpoint of the cache state has the slot " + slot + ", for which a heap of "
                            + (heapBytes >> 20) + " MiB is too small. Give the replay service more memory");
        }
    }

    private static void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new MalformedException(otherwise);
        }
    }

    private StreamCache readStream(MessageUnpacker in) throws IOException {
        StreamCache stream = new StreamCache(storage, in.unpackString());
        stream.format = EventFormat.ofId(in.unpackInt());
        stream.stale = in.unpackBoolean();
        stream.tooManyRanks = in.unpackBoolean();
        stream.namesModels = in.unpackBoolean();
        stream.ranksMerged = in.unpackBoolean();
        stream.lastRank = Nullables.unpackLong(in);
        for (int left = in.unpackInt(); left > 0; left--) {
            stream.clearedRanks.add(in.unpackLong());
        }
        for (int left = in.unpackInt(); left > 0; left--) {
            stream.knownRanks.add(in.unpackLong());
        }
        for (int left = in.unpackInt(); left > 0; left--) {
            RankCache rank = readRank(in, stream);
            requireSlot(rank.id);
            require(
                    stream.ranks.put(rank.rank, rank) == null && !storage.cacheIds.get(rank.id),
                    "a rank is there twice");
            ranks.add(rank);
            storage.cacheIds.set(rank.id);
            rank.trees().forEach(tree -> trees.put(tree.id, tree));
        }
        return stream;
    }

    private RankCache readRank(MessageUnpacker in, StreamCache stream) throws IOException {
        RankCache rank = new RankCache(storage, in.unpackInt(), stream.name, in.unpackLong(), stream.usage);
        rank.named = in.unpackBoolean();
        rank.evicted = in.unpackLong();
        rank.overflowed = in.unpackBoolean();
        for (int left = in.unpackInt(); left > 0; left--) {
            rank.learnGroup(Nullables.unpackLong(in), Nullables.unpackText(in), Nullables.unpackLong(in));
        }
        for (int left = in.unpackInt(); left > 0; left--) {
            rank.idOf(new Placement(
                    in.unpackLong(),
                    in.unpackString(),
                    Nullables.unpackText(in),
                    Nullables.unpackText(in),
                    in.unpackInt()));
        }
        return rank;
    }
}
