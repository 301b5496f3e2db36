package dev.kvstream.index.state;

import dev.kvstream.protocol.batch.EventFormat;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.agrona.collections.Int2ObjectHashMap;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessageUnpacker;

/**
 * Loads what {@link CheckpointWriter} wrote into a new state: the stream table, then the segments from the newest back to
 * the base, and then {@link #finish}. The caller must have checked the bytes' checksums.
 */
public final class CheckpointReader {
    private static final MessagePack.UnpackerConfig UNPACKER = new MessagePack.UnpackerConfig().withBufferSize(1 << 16);

    private final Storage storage;
    private final NodePool pool;
    private final Int2ObjectHashMap<BlockTree> trees = new Int2ObjectHashMap<>();
    private final List<RankCache> ranks = new ArrayList<>();

    /** The slots that a newer segment has settled. */
    private final BitSet settled = new BitSet();

    private byte[] content = new byte[0];

    /** The state must be empty, and have no listener yet. */
    public CheckpointReader(CacheState state, byte[] streamTable) throws IOException {
        this.storage = state.storage;
        this.pool = storage.pool;
        try (MessageUnpacker in = MessagePack.newDefaultUnpacker(streamTable)) {
            for (int left = in.unpackInt(); left > 0; left--) {
                StreamCache stream = readStream(in);
                state.streams.put(stream.name, stream);
            }
        }
    }

    public void readSegment(InputStream segment) throws IOException {
        MessageUnpacker in = UNPACKER.newUnpacker(segment);
        for (int node = in.unpackInt(); node != NodePool.NONE; node = in.unpackInt()) {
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

    public void finish() {
        for (int node = NodePool.NONE + 1; node < pool.end(); node++) {
            int parent = pool.parent(node);
            if (parent > 0) {
                Forest.linkUnder(pool, node, parent);
            } else if (parent < 0) {
                trees.get(-parent).forest.link(node, NodePool.NONE);
            }
        }
        trees.values().forEach(BlockTree::finishLoading);
        storage.hashedInHistory = ranks.stream().anyMatch(rank -> rank.hashedInHistory);
        pool.collectFreeSlots();
        pool.changed.clear();
    }

    private void readNode(MessageUnpacker in, int node) throws IOException {
        pool.allocateAt(node, in.unpackLong());
        pool.setParent(node, in.unpackInt());
        for (int left = in.unpackInt(); left > 0; left--) {
            pool.setHoldings(node, storage.holdings.change(pool.holdings(node), in.unpackInt(), in.unpackInt()));
        }
        int length = in.unpackBinaryHeader();
        if (length > 0) {
            content = content.length < length + ContentFile.PADDING ? new byte[length + ContentFile.PADDING] : content;
            in.readPayload(content, 0, length);
            pool.setContent(node, storage.contents.write(content, length));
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
            stream.ranks.put(rank.rank, rank);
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
