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

    public BlockRemoved {
        blockHashes = List.copyOf(blockHashes);
    }

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public void pack(MessagePacker packer) throws IOException {
        fields().packAsMap(packer);
    }

    @Override
    public void packAsArray(MessagePacker packer) throws IOException {
        fields().packAsArray(packer);
    }

    private EventFields fields() {
        return new EventFields(TYPE)
                .add("block_hashes", blockHashes)
                .add("medium", medium)
                .addOptional("group_idx", groupIdx);
    }
}
