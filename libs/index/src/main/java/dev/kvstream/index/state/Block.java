package dev.kvstream.index.state;

import dev.kvstream.index.Blocks;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.Tokens;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.Value;

/**
 * One block of vLLM or SGLang. It never changes, so a snapshot can hold on to it.
 *
 * @param content null until a store has given its tokens
 * @param references how many stores in each medium have not been removed
 */
record Block(BlockHash hash, Kind kind, @Nullable Content content, Map<String, Integer> references) {
    private static final int OVERHEAD_BYTES = 200;

    /** The same hash is another block in another cache group. */
    record Id(BlockHash hash, long group) {}

    /** What the blocks of one store have in common. */
    record Kind(
            long size,
            boolean pairs,
            @Nullable Long loraId,
            @Nullable String loraName,
            @Nullable String salt,
            @Nullable Long group,
            @Nullable String specKind,
            @Nullable Long slidingWindow) {
        static Kind of(BlockStored event, int length) {
            return new Kind(
                    length > 0 ? length : event.blockSize(),
                    event.tokenIds().pairs(),
                    event.loraId(),
                    event.loraName(),
                    event.cacheSalt(),
                    event.groupIdx(),
                    event.kvCacheSpecKind(),
                    event.kvCacheSpecSlidingWindow());
        }

        long bytes() {
            return StreamState.bytesOf(loraName) + StreamState.bytesOf(salt) + StreamState.bytesOf(specKind);
        }
    }

    /** What a block's hash stands for. */
    static final class Content {
        final @Nullable BlockHash parent;
        final byte[] tokens;
        final int positions;
        final @Nullable Packed extraKeys;
        private final int extraBytes;

        Content(@Nullable BlockHash parent, Tokens tokens, @Nullable Value extraKeys) {
            byte[] packed = extraKeys == null ? new byte[0] : BatchWriter.pack(extraKeys::writeTo);
            this.parent = parent;
            this.tokens = tokens.compact();
            this.positions = tokens.positions();
            this.extraKeys = extraKeys == null ? null : Packed.copyOf(packed);
            this.extraBytes = packed.length;
        }
    }

    Id id() {
        return new Id(hash, Blocks.groupOf(kind.group()));
    }

    @Nullable
    Id parentId() {
        return content == null || content.parent == null ? null : new Id(content.parent, Blocks.groupOf(kind.group()));
    }

    long bytes() {
        long bytes = OVERHEAD_BYTES + kind.bytes() + (content == null ? 0 : content.tokens.length + content.extraBytes);
        for (String medium : references.keySet()) {
            bytes += medium.length();
        }
        return bytes;
    }

    /** Whether one store event can hold the other block and then this one. */
    boolean continues(Block other) {
        if (!kind.equals(other.kind) || !references.equals(other.references)) {
            return false;
        }
        if (content == null || other.content == null) {
            return content == null && other.content == null;
        }
        return other.hash.equals(content.parent) && other.content.positions == kind.size();
    }
}
