package dev.kvstream.index.state;

import static java.util.Objects.requireNonNull;

import dev.kvstream.index.common.HashKey;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.BlockEventReader;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.TokenRedactor;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessagePacker;
import org.msgpack.core.MessageUnpacker;

/**
 * Makes the keyed hashes that history gets in place of tokens and salts, for batches and for checkpoints. A
 * {@link CacheState} with the same key gives the same matches from either. It is for one thread.
 *
 * <pre>
 * a batch's hashes: for each store that has tokens, its index among the events, and its {@link WithheldStore} as binary;
 *                   then nil, after the number of events or, past the bound, the index of the first store that is left out
 * </pre>
 */
public final class TokenHasher {
    private static final int BUFFER_BYTES = 1 << 16;

    private final BlockKeys keys;
    private final BlockEventReader reader = new BlockEventReader();
    private final NodeContent content = new NodeContent();

    public TokenHasher(HashKey key) {
        this.keys = new BlockKeys(0, key);
    }

    /**
     * The hashes of a batch's tokens, for {@link CacheState#applyHashed}. A block takes about 30 bytes. A state
     * leaves out the stores that do not fit in {@code maxBytes}, and says that it is incomplete.
     */
    public byte[] hash(KvBatch batch, int maxBytes) {
        List<EventView> events = batch.events();
        try {
            return BatchWriter.pack(1 << 12, out -> {
                for (int i = 0; i < events.size(); i++) {
                    long room = maxBytes - out.getTotalWrittenBytes();
                    byte[] store = hash(events.get(i), room);
                    if (store != null && store.length > room) {
                        out.packInt(i).packNil();
                        return;
                    }
                    if (store != null) {
                        out.packInt(i).packBinaryHeader(store.length).writePayload(store);
                    }
                }
                out.packInt(events.size()).packNil();
            });
        } finally {
            reader.release();
        }
    }

    /**
     * Copies a segment that {@link CheckpointWriter} wrote, with keyed hashes for the tokens of the streams that ask for
     * that. It leaves both streams open.
     */
    public void copySegment(InputStream segment, OutputStream copy) throws IOException {
        MessageUnpacker in =
                new MessagePack.UnpackerConfig().withBufferSize(BUFFER_BYTES).newUnpacker(segment);
        MessagePacker out =
                new MessagePack.PackerConfig().withBufferSize(BUFFER_BYTES).newPacker(copy);
        for (int node = in.unpackInt(); node != NodePool.NONE; node = in.unpackInt()) {
            out.packInt(node);
            if (in.tryUnpackNil()) {
                out.packNil();
            } else {
                copyNode(in, out);
            }
        }
        out.packInt(NodePool.NONE).flush();
    }

    private void copyNode(MessageUnpacker in, MessagePacker out) throws IOException {
        long hash = in.unpackLong();
        int parent = in.unpackInt();
        int placements = in.unpackInt();
        out.packLong(hash).packInt(parent).packInt(placements);
        for (int i = 0; i < 2 * placements; i++) {
            out.packInt(in.unpackInt());
        }
        int length = in.unpackBinaryHeader();
        if (length == 0) {
            out.packBinaryHeader(0);
            return;
        }
        content.unpackFrom(in, length);
        if (content.hashedInHistory && content.keyedHashes == null) {
            if (content.kind == NodeContent.Kind.KEY) {
                withholdKey();
            } else if (content.positions > 0) {
                keys.withhold(hash, content, parent < 0);
            }
        }
        content.packTo(out);
    }

    private void withholdKey() {
        MooncakeStore store = MooncakeStore.of(content);
        if (store.positions() > 0) {
            content.keyedHashes = store.hashTokens(keys, Long.MAX_VALUE);
            content.extraKeys = TokenRedactor.redact(KvBatch.scanEvent(requireNonNull(content.extraKeys)));
        }
    }

    /** Returns null for an event that stores no tokens. */
    private byte @Nullable [] hash(EventView event, long maxBytes) {
        if (reader.read(event)) {
            return reader.isStore() && reader.positions() > 0 ? hashEngineStore(maxBytes) : null;
        }
        boolean stores = event.isUnderstood()
                && (event.type().equals(BlockStoreEvent.TYPE) || event.type().equals(ObjectEvent.STORED));
        MooncakeStore store = stores ? new MooncakeStore(event.decode(), null) : null;
        return store != null && store.positions() > 0 ? store.hashTokens(keys, maxBytes) : null;
    }

    /** Only the state knows whether the store's group may skip blocks. If it may not, the state does not use the contents. */
    private byte[] hashEngineStore(long maxBytes) {
        WithheldStore.Blocks blocks = new WithheldStore.Blocks(
                reader.hashes(),
                reader.hashCount(),
                reader.hasParent() ? Long.valueOf(reader.parent()) : null,
                StoreLayout.of(reader.hashCount(), reader.positions(), reader.blockSize(), true));
        return WithheldStore.pack(blocks, () -> new StoreDetails(reader), null, keys, maxBytes);
    }
}
