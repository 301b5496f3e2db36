package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/**
 * The bytes that an engine's store or removal has around its hashes and, for a store, its parent and its tokens. Events
 * of one type in a batch nearly always agree in those bytes, so one that compares equal needs only the values checked.
 */
final class EventShape {
    private static final List<String> STORE_VALUES = List.of("block_hashes", "parent_block_hash", "token_ids");
    private static final List<String> REMOVAL_VALUES = List.of("block_hashes");

    private final EventView model;
    private final byte[] bytes;
    private final boolean store;

    /** Where the model starts, where each of the values starts and ends, and where the model ends. */
    private final int[] bounds;

    private volatile @Nullable KvCacheEvent decodedModel;

    private EventShape(EventView model, byte[] bytes, boolean store, int[] bounds) {
        this.model = model;
        this.bytes = bytes;
        this.store = store;
        this.bounds = bounds;
    }

    /**
     * The shape of an understood store or removal in that array. It is null unless the event has each of the values once,
     * in order, and no other list of hashes.
     */
    static @Nullable EventShape of(EventView model, byte[] bytes) {
        boolean store = model.type().equals(BlockStored.TYPE);
        List<String> values = store ? STORE_VALUES : REMOVAL_VALUES;
        BoundsFinder finder = new BoundsFinder(values);
        model.forEachField(finder);
        if (!finder.inOrder || finder.found < values.size()) {
            return null;
        }
        finder.bounds[0] = model.open().position();
        finder.bounds[finder.bounds.length - 1] = finder.bounds[0] + model.length();
        return new EventShape(model, bytes, store, finder.bounds);
    }

    boolean hasModel(EventView event) {
        return model.equals(event);
    }

    boolean isStore() {
        return store;
    }

    String type() {
        return model.type();
    }

    EventFormat format() {
        return model.format();
    }

    /**
     * Reads past a sound event of this shape, and returns how many hashes it lists. For any other event it returns -1,
     * and leaves the reader anywhere.
     */
    int consume(PackReader in, int depth) {
        if (!skipSame(in, 0) || in.type() != ValueType.ARRAY) {
            return -1;
        }
        int hashes = in.peekSize();
        if (!(in.skipListOfOneHash() || FieldKind.HASHES.consume(in, depth)) || !skipSame(in, 1)) {
            return -1;
        }
        boolean sound =
                !store || (consumeParent(in, depth) && skipSame(in, 2) && consumeTokens(in, depth) && skipSame(in, 3));
        return sound ? hashes : -1;
    }

    /** Decodes an event that was consumed, given a reader at its start. */
    KvCacheEvent decode(PackReader in) {
        KvCacheEvent like = decodedModel;
        if (like == null) {
            like = model.decode();
            decodedModel = like;
        }
        List<BlockHash> hashes = Values.readHashes(skipToValue(in, 0));
        if (like instanceof BlockRemoved removal) {
            return new BlockRemoved(hashes, removal.medium(), removal.groupIdx());
        }
        BlockHash parent = Values.readHash(skipToValue(in, 1));
        return ((BlockStored) like).withBlocks(hashes, parent, Values.readTokens(skipToValue(in, 2)));
    }

    /** Moves a reader from the end of the previous value, or from the event's start, to the value at that index. */
    PackReader skipToValue(PackReader in, int index) {
        in.advance(lengthBefore(index));
        return in;
    }

    private static boolean consumeParent(PackReader in, int depth) {
        return in.skipLongHash() || FieldKind.HASH.consume(in, depth);
    }

    private static boolean consumeTokens(PackReader in, int depth) {
        int start = in.position();
        if (in.type() == ValueType.ARRAY) {
            int size = in.size();
            if (in.skipU32s(size) == size) {
                return true;
            }
            in.returnTo(start);
        }
        return FieldKind.TOKENS.consume(in, depth);
    }

    private boolean skipSame(PackReader in, int index) {
        return in.skipIfSame(bytes, bounds[2 * index], lengthBefore(index));
    }

    private int lengthBefore(int index) {
        return bounds[2 * index + 1] - bounds[2 * index];
    }

    /** Notes where the wanted values start and end, and whether they come in order with no other list of hashes. */
    private static final class BoundsFinder implements EventView.FieldVisitor<RuntimeException> {
        private final List<String> wanted;
        private final int[] bounds;
        private int found;
        private boolean inOrder = true;

        BoundsFinder(List<String> wanted) {
            this.wanted = wanted;
            this.bounds = new int[2 * wanted.size() + 2];
        }

        @Override
        public void visit(String name, FieldKind kind, PackReader in) {
            int start = in.position();
            if (kind == FieldKind.TOKENS) {
                consumeTokens(in, 0);
            } else {
                in.skip(0);
            }
            if (found < wanted.size() && name.equals(wanted.get(found))) {
                bounds[2 * found + 1] = start;
                bounds[2 * found + 2] = in.position();
                found++;
            } else if (kind == FieldKind.HASHES || wanted.contains(name)) {
                inOrder = false;
            }
        }
    }
}
