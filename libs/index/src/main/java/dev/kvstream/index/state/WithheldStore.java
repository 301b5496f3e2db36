package dev.kvstream.index.state;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.BatchWriter;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessagePacker;
import org.msgpack.core.MessageUnpacker;

/**
 * The keyed hashes that stand for one store's tokens. They are made without a look at any state, so a first block whose
 * parent is 0 is described twice: that parent means the start of a prompt only if no block has the hash 0. The bytes are
 * a series of MessagePack values, and each content is a withheld {@link NodeContent} as binary:
 *
 * <pre>
 * | number of tokens | whether a bound was broken | hash of a Mooncake block that has none of its own, or nil |
 * | the first block's content if it starts a prompt, or nil | its content if it does not, or nil | each later content |
 * </pre>
 *
 * A store whose tokens do not fit its hashes has no contents.
 */
final class WithheldStore implements BlockDescriptions {
    /** The blocks that a store names, which are the first of the array. The parent is null if there is none. */
    @SuppressWarnings("ArrayRecordComponent")
    record Blocks(long[] hashes, int count, @Nullable Long parent, StoreLayout layout) {}

    private final MessageUnpacker in;
    private final int packedBytes;
    private final int positions;
    private final boolean brokeBound;
    private final @Nullable Long blockName;
    private boolean described;

    WithheldStore(byte[] packed) {
        this.in = MessagePack.newDefaultUnpacker(packed);
        this.packedBytes = packed.length;
        try {
            this.positions = BatchHashes.atMost(Limits.MAX_PAYLOAD_BYTES, in.unpackInt());
            this.brokeBound = in.unpackBoolean();
            this.blockName = Nullables.unpackLong(in);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /**
     * Returns more than {@code maxBytes}, and no usable bytes, if the store does not fit in that many.
     *
     * @param store gives the store's descriptions from its first block on, each time that it is asked
     */
    static byte[] pack(
            Blocks blocks, Supplier<BlockDescriptions> store, @Nullable Long blockName, BlockKeys keys, long maxBytes) {
        BlockDescriptions descriptions = store.get();
        byte[] contents = BatchWriter.pack(32 * Math.min(blocks.count() + 2, 2048), out -> {
            if (blocks.layout().blockLength() > 0) {
                packContents(blocks, descriptions, store, keys, maxBytes, out);
            }
        });
        return BatchWriter.pack(32 + contents.length, out -> {
            out.packInt(descriptions.positions()).packBoolean(descriptions.overflowed());
            Nullables.pack(out, blockName);
            out.writePayload(contents);
        });
    }

    /** The hash by which a Mooncake block is known if its store names none. */
    @Nullable
    Long blockName() {
        return blockName;
    }

    @Override
    public int positions() {
        return positions;
    }

    @Override
    public boolean overflowed() {
        return described && brokeBound;
    }

    @Override
    public void describe(NodeContent content, StoreLayout layout, int index, boolean firstBlock) {
        described = true;
        try {
            in.skipValue(index == 0 && !firstBlock ? 1 : 0);
            content.unpackFrom(in, BatchHashes.atMost(packedBytes, in.unpackBinaryHeader()));
            if (content.keyedHashes == null || content.kind == NodeContent.Kind.KEY) {
                throw new MalformedException("A batch's token hashes describe something other than a withheld block");
            }
            in.skipValue(firstBlock ? 1 : 0);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static void packContents(
            Blocks blocks,
            BlockDescriptions descriptions,
            Supplier<BlockDescriptions> store,
            BlockKeys keys,
            long maxBytes,
            MessagePacker out)
            throws IOException {
        NodeContent content = new NodeContent();
        Long parent = blocks.parent();
        if (parent == null || parent == 0) {
            (parent == null ? descriptions : store.get()).describe(content, blocks.layout(), 0, true);
            keys.withhold(blocks.hashes()[0], content, true);
            content.packTo(out);
        } else {
            out.packNil();
        }
        if (parent == null) {
            out.packNil();
        }
        for (int i = parent == null ? 1 : 0; i < blocks.count() && out.getTotalWrittenBytes() <= maxBytes; i++) {
            descriptions.describe(content, blocks.layout(), i, false);
            keys.withhold(blocks.hashes()[i], content, false);
            content.packTo(out);
        }
    }
}
