package dev.kvstream.index.state;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.BlockEventReader;
import dev.kvstream.protocol.batch.PackReader;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/** Hands out an engine's store's tokens, adapter, salt, extra keys and lookahead to its blocks, one after another. */
final class StoreDetails implements BlockDescriptions {
    /** Longer attributes are kept only with a first block, where matching needs them. */
    private static final int MAX_REPEATED_ATTRIBUTE_BYTES = 256;

    /** Whether a lookahead was over its bound. */
    private boolean overflowed;

    private final BlockEventReader event;
    private final BlockAttributes attributes;
    private final byte @Nullable [] packedAttributes;
    private final boolean hasAdapter;
    private final @Nullable PackReader extraKeys;
    private final @Nullable PackReader lookahead;

    /** A list that has no entry for each block went into the hashes somehow, so no prompt matches the blocks. */
    private final boolean unintelligible;

    private byte @Nullable [] lastKeys;
    private @Nullable ExtraKeys lastMeaning;

    StoreDetails(BlockEventReader event) {
        this.event = event;
        this.attributes = new BlockAttributes(event.loraId(), event.loraName(), event.cacheSalt(), "");
        this.packedAttributes = attributes.pack();
        this.hasAdapter = !attributes.lora().isEmpty();
        this.extraKeys = entriesOf(event.extraKeys(), event.hashCount());
        this.lookahead = entriesOf(event.lookahead(), event.hashCount());
        this.unintelligible =
                (extraKeys == null && event.extraKeys() != null) || (lookahead == null && event.lookahead() != null);
    }

    @Override
    public int positions() {
        return event.positions();
    }

    @Override
    public boolean overflowed() {
        return overflowed;
    }

    @Override
    public void describe(NodeContent content, StoreLayout layout, int index, boolean firstBlock) {
        content.reset(layout.skipped() > 0 ? NodeContent.Kind.ASSUMED : NodeContent.Kind.PLAIN);
        content.pairs = event.pairs();
        content.tokens = event.tokens();
        content.from = layout.start(index) * (event.pairs() ? 2 : 1);
        content.positions = layout.end(index) - layout.start(index);
        if (firstBlock || (packedAttributes != null && packedAttributes.length <= MAX_REPEATED_ATTRIBUTE_BYTES)) {
            content.attributes = packedAttributes;
        }
        if (extraKeys != null && extraKeys.type() == ValueType.NIL) {
            extraKeys.skip(0);
        } else if (extraKeys != null) {
            content.extraKeys = event.copyValue(extraKeys);
        }
        boolean readable = lookahead == null || readLookahead(lookahead, content);
        if (unintelligible || !readable) {
            content.extraKeys = BatchWriter.pack(out -> out.packArrayHeader(1).packBinaryHeader(0));
        }
        ExtraKeys meaning = meaningOf(content.extraKeys, firstBlock);
        content.opaque = meaning.opaque();
        if (content.kind == NodeContent.Kind.PLAIN
                && (hasAdapter || meaning.opaque() || !meaning.salt().isEmpty())) {
            content.kind = NodeContent.Kind.QUALIFIED;
        }
    }

    /** The blocks after the first nearly always have the same keys, which are then parsed once. */
    private ExtraKeys meaningOf(byte @Nullable [] keys, boolean firstBlock) {
        if (firstBlock) {
            return ExtraKeys.of(keys, attributes, true);
        }
        if (lastMeaning == null || !Arrays.equals(keys, lastKeys)) {
            lastKeys = keys;
            lastMeaning = ExtraKeys.of(keys, attributes, false);
        }
        return lastMeaning;
    }

    /** Reads past one block's entry, and returns whether it is a list of tokens within the bound. */
    private boolean readLookahead(PackReader in, NodeContent content) {
        if (in.type() == ValueType.NIL) {
            in.skip(0);
            return true;
        }
        int size = in.type() == ValueType.ARRAY ? in.size() : 1;
        long[] tokens = new long[Math.min(size, NodeContent.MAX_LOOKAHEAD)];
        boolean readable = size == tokens.length;
        overflowed |= !readable;
        for (int i = 0; i < size; i++) {
            if (in.nextIs(ValueType.INTEGER)) {
                tokens[i % tokens.length] = in.bits();
            } else {
                readable = false;
            }
        }
        content.lookahead = readable ? tokens : NodeContent.NO_TOKENS;
        return readable;
    }

    /** Returns the reader, at the first entry, if it is at a list with an entry for each block. */
    private static @Nullable PackReader entriesOf(@Nullable PackReader list, int blocks) {
        return list != null && list.type() == ValueType.ARRAY && list.size() == blocks ? list : null;
    }
}
