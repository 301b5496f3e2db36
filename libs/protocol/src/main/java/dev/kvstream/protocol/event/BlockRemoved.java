package dev.kvstream.protocol.event;

import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;

/** An engine dropped blocks from a tier; an unset medium means {@code GPU}. */
public record BlockRemoved(
        List<BlockHash> blockHashes,
        @Nullable String medium,
        @Nullable Long groupIdx) implements EngineEvent {
    public static final String TYPE = "BlockRemoved";

    private static final byte[] PACKED_TYPE = PackedNames.of(TYPE);

    public BlockRemoved {
        blockHashes = List.copyOf(blockHashes);
    }

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public void pack(MessagePacker packer) throws IOException {
        PackWriter.pack(packer, this::writeTo);
    }

    @Override
    public void packAsArray(MessagePacker packer) throws IOException {
        PackWriter.pack(packer, this::writeArrayTo);
    }

    void writeTo(PackWriter out) {
        out.mapHeader(groupIdx == null ? 3 : 4).raw(PackedNames.TYPE).raw(PACKED_TYPE);
        BlockHash.writeAll(out.raw(PackedNames.BLOCK_HASHES), blockHashes);
        out.raw(PackedNames.MEDIUM).textOrNil(medium);
        if (groupIdx != null) {
            out.raw(PackedNames.GROUP_IDX).integer(groupIdx);
        }
    }

    private void writeArrayTo(PackWriter out) {
        BlockHash.writeAll(out.arrayHeader(4).raw(PACKED_TYPE), blockHashes);
        out.textOrNil(medium).integerOrNil(groupIdx);
    }
}
