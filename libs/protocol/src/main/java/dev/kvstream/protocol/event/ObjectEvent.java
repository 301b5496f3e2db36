package dev.kvstream.protocol.event;

import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;

/**
 * An event of Mooncake 0.3.12 or later.
 *
 * @param type {@code stored}, {@code removed} or {@code cleared}
 * @param medium {@code cpu}, {@code disk} or unset
 */
public record ObjectEvent(
        String type,
        @Nullable String objectKey,
        List<BlockHash> seqHashes,
        @Nullable BlockHash parentHash,
        Tokens tokenIds,
        @Nullable Long blockSize,
        @Nullable String medium,
        @Nullable String modelName,
        @Nullable String tenantId,
        @Nullable String backendId,
        @Nullable Long eventId)
        implements KvCacheEvent {
    public static final String STORED = "stored";
    public static final String REMOVED = "removed";
    public static final String CLEARED = "cleared";

    public ObjectEvent {
        seqHashes = List.copyOf(seqHashes);
    }

    public static ObjectEvent cleared() {
        return new ObjectEvent(CLEARED, null, List.of(), null, Tokens.NONE, null, null, null, null, null, null);
    }

    /** Writes vLLM's tag and hashes too, as Mooncake does, for readers that know only those. */
    @Override
    public void pack(MessagePacker packer) throws IOException {
        String engineTag = switch (type) {
            case STORED -> BlockStored.TYPE;
            case REMOVED -> BlockRemoved.TYPE;
            case CLEARED -> AllBlocksCleared.TYPE;
            default -> type;
        };
        new EventFields(engineTag)
                .add("event_type", type)
                .add("event_id", eventId)
                .add("object_key", objectKey)
                .add("seq_hashes", seqHashes)
                .add("block_hashes", seqHashes.stream().map(BlockHash::bits).toList())
                .add("parent_hash", parentHash)
                .add("token_ids", tokenIds.positions() == 0 ? null : tokenIds)
                .add("block_size", blockSize)
                .add("medium", medium)
                .add("model_name", modelName)
                .add("tenant_id", tenantId)
                .add("backend_id", backendId)
                .packAsMap(packer);
    }
}
