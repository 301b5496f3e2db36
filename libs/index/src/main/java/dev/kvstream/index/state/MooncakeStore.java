package dev.kvstream.index.state;

import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.TextHash;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The store of a Mooncake key or object, and the chain of blocks that it names.
 *
 * @param event a {@link BlockStoreEvent} or an {@link ObjectEvent}
 * @param keyedHashes a {@link WithheldStore} if the event's tokens are withheld
 */
@SuppressWarnings("ArrayRecordComponent")
record MooncakeStore(KvCacheEvent event, byte @Nullable [] keyedHashes) {
    /** The store that a key's node keeps. */
    static MooncakeStore of(NodeContent content) {
        return new MooncakeStore(
                KvBatch.scanEvent(requireNonNull(content.extraKeys)).decode(), content.keyedHashes);
    }

    static long hashOfKey(String key) {
        return TextHash.of("key\0" + key);
    }

    /** How many tokens it has, or had. */
    int positions() {
        return keyedHashes == null ? tokens().positions() : new WithheldStore(keyedHashes).positions();
    }

    /**
     * A block that has no hash of its own is named by its key and its tokens. With {@code keyed}, the name takes the hash
     * key to work out, so that history can have it.
     */
    WithheldStore.Blocks blocks(BlockKeys keys, boolean keyed) {
        long[] hashes;
        Long parent;
        if (event instanceof ObjectEvent object) {
            hashes = object.seqHashes().stream().mapToLong(BlockHash::bits).toArray();
            parent = object.parentHash() == null ? null : object.parentHash().bits();
        } else {
            StoreEventInfo info = ((BlockStoreEvent) event).info();
            boolean hasBlock = !info.blockHash().isEmpty() || positions() > 0;
            hashes = hasBlock
                    ? new long[] {isUnnamed() ? nameOf(keys, keyed) : hashOfBlock(info.blockHash())}
                    : new long[0];
            parent = info.parentBlockHash().isEmpty() ? null : hashOfBlock(info.parentBlockHash());
        }
        return new WithheldStore.Blocks(
                hashes, hashes.length, parent, StoreLayout.of(hashes.length, positions(), 0, false));
    }

    BlockDescriptions descriptions() {
        return keyedHashes == null ? new TokenDescriptions(ids(), model()) : new WithheldStore(keyedHashes);
    }

    /** The keyed hashes that stand for its tokens, of which it must have some, as {@link WithheldStore#pack} gives them. */
    byte[] hashTokens(BlockKeys keys, long maxBytes) {
        WithheldStore.Blocks blocks = blocks(keys, true);
        return WithheldStore.pack(
                blocks, this::descriptions, isUnnamed() ? Long.valueOf(blocks.hashes()[0]) : null, keys, maxBytes);
    }

    private boolean isUnnamed() {
        return event instanceof BlockStoreEvent store
                && store.info().blockHash().isEmpty();
    }

    private long nameOf(BlockKeys keys, boolean keyed) {
        String key = ((BlockStoreEvent) event).mooncakeKey();
        if (keyedHashes != null) {
            return requireNonNull(new WithheldStore(keyedHashes).blockName());
        }
        return keyed ? keys.nameOf(hashOfKey(key), ids()) : TextHash.of("\0" + key + tokens());
    }

    private Tokens tokens() {
        return event instanceof ObjectEvent object
                ? object.tokenIds()
                : ((BlockStoreEvent) event).info().tokenIds();
    }

    private long[] ids() {
        Tokens tokens = tokens();
        long[] ids = new long[tokens.positions()];
        Arrays.setAll(ids, tokens::at);
        return ids;
    }

    private String model() {
        return event instanceof ObjectEvent object
                ? Objects.requireNonNullElse(object.modelName(), "")
                : ((BlockStoreEvent) event).info().modelName();
    }

    /** The text "0" stays 0, which as a parent can stand for the start of a prompt. */
    private static long hashOfBlock(String name) {
        return name.equals("0") ? 0 : TextHash.of(name);
    }

    private record TokenDescriptions(long[] ids, String model) implements BlockDescriptions {
        @Override
        public int positions() {
            return ids.length;
        }

        @Override
        public void describe(NodeContent content, StoreLayout layout, int index, boolean firstBlock) {
            content.reset(NodeContent.Kind.PLAIN);
            content.tokens = ids;
            content.from = layout.start(index);
            content.positions = layout.length(index);
            if (firstBlock) {
                content.attributes = new BlockAttributes(null, null, null, model).pack();
            }
        }

        @Override
        public boolean overflowed() {
            return false;
        }
    }
}
