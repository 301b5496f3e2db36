package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/**
 * What an engine's store has around its hashes, its parent and its tokens. The stores of a batch nearly always agree in
 * all of that, byte for byte, so one that compares equal needs only those three values checked and decoded.
 */
final class StoreShape {
    private static final List<String> VALUES = List.of("block_hashes", "parent_block_hash", "token_ids");

    private final EventView model;
    private final byte[] bytes;

    /** Where the model starts, where each of the three values starts and ends, and where the model ends. */
    private final int[] bounds;

    private volatile @Nullable BlockStored decodedModel;

    private StoreShape(EventView model, byte[] bytes, int[] bounds) {
        this.model = model;
        this.bytes = bytes;
        this.bounds = bounds;
    }

    /** Of an understood store in that array; null unless it has the three values once each, in order, and no other list of hashes. */
    static @Nullable StoreShape of(EventView model, byte[] bytes) {
        int start = model.open().position();
        List<String> names = new ArrayList<>();
        IntStream.Builder bounds = IntStream.builder().add(start);
        model.forEachField((name, kind, in) -> {
            int valueStart = in.position();
            in.skip(0);
            if (kind == FieldKind.HASHES || VALUES.contains(name)) {
                names.add(name);
                bounds.add(valueStart).add(in.position());
            }
        });
        return names.equals(VALUES)
                ? new StoreShape(
                        model, bytes, bounds.add(start + model.length()).build().toArray())
                : null;
    }

    EventFormat format() {
        return model.format();
    }

    /** Reads past a sound store of this shape, and returns how many hashes it lists. Otherwise -1, with the reader anywhere. */
    int consume(PackReader in, int depth) {
        if (!skipSame(in, 0) || in.type() != ValueType.ARRAY) {
            return -1;
        }
        int hashes = in.peekSize();
        boolean sound = FieldKind.HASHES.consume(in, depth)
                && skipSame(in, 1)
                && FieldKind.HASH.consume(in, depth)
                && skipSame(in, 2)
                && FieldKind.TOKENS.consume(in, depth)
                && skipSame(in, 3);
        return sound ? hashes : -1;
    }

    /** The reader is at the start of a store that was consumed. */
    BlockStored decode(PackReader in) {
        BlockStored like = decodedModel;
        if (like == null) {
            like = (BlockStored) model.decode();
            decodedModel = like;
        }
        in.advance(lengthOf(0));
        List<BlockHash> hashes = Values.readHashes(in);
        in.advance(lengthOf(1));
        BlockHash parent = Values.readHash(in);
        in.advance(lengthOf(2));
        return like.withBlocks(hashes, parent, Values.readTokens(in));
    }

    private boolean skipSame(PackReader in, int stretch) {
        return in.skipIfSame(bytes, bounds[2 * stretch], lengthOf(stretch));
    }

    private int lengthOf(int stretch) {
        return bounds[2 * stretch + 1] - bounds[2 * stretch];
    }
}
