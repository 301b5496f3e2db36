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

    @Override
    public void pack(MessagePacker packer) throws IOException {
        PackWriter.pack(packer, this::writeTo);
    }

    /** Writes vLLM's tag and hashes too, as Mooncake does, for readers that know only those. */
    void writeTo(PackWriter out) {
        String engineTag = switch (type) {
            case STORED -> BlockStored.TYPE;
            case REMOVED -> BlockRemoved.TYPE;
            case CLEARED -> AllBlocksCleared.TYPE;
            default -> type;
        };
        out.mapHeader(13).raw(PackedNames.TYPE).text(engineTag);
        out.text("event_type").text(type);
        out.text("event_id").integerOrNil(eventId);
        out.text("object_key").textOrNil(objectKey);
        BlockHash.writeAll(out.text("seq_hashes"), seqHashes);
        out.raw(PackedNames.BLOCK_HASHES).arrayHeader(seqHashes.size());
        seqHashes.forEach(hash -> out.integer(hash.bits()));
        BlockHash.writeOrNil(out.text("parent_hash"), parentHash);
        Tokens.writeOrNil(out.raw(PackedNames.TOKEN_IDS), tokenIds.positions() == 0 ? null : tokenIds);
        out.raw(PackedNames.BLOCK_SIZE).integerOrNil(blockSize);
        out.raw(PackedNames.MEDIUM).textOrNil(medium);
        out.text("model_name").textOrNil(modelName);
        out.text("tenant_id").textOrNil(tenantId);
        out.text("backend_id").textOrNil(backendId);
    }
}
