package dev.kvstream.protocol.event;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;

/**
 * An engine stored a chain of blocks. With no tokens, it adds a tier to blocks that are known already.
 *
 * @param medium the tier; unset means {@code GPU}
 * @param extraKeys for each block, what besides its tokens went into its hash
 */
public record BlockStored(
        List<BlockHash> blockHashes,
        @Nullable BlockHash parentBlockHash,
        Tokens tokenIds,
        long blockSize,
        @Nullable Long loraId,
        @Nullable String medium,
        @Nullable String loraName,
        @Nullable Packed extraKeys,
        @Nullable Long groupIdx,
        @Nullable String kvCacheSpecKind,
        @Nullable Long kvCacheSpecSlidingWindow,
        @Nullable String cacheSalt)
        implements EngineEvent {
    public static final String TYPE = "BlockStored";

    public BlockStored {
        blockHashes = List.copyOf(blockHashes);
    }

    /** Blocks with no adapter, salt or cache group. */
    public static BlockStored of(
            List<BlockHash> hashes,
            @Nullable BlockHash parent,
            Tokens tokens,
            long blockSize,
            @Nullable String medium) {
        return new BlockStored(hashes, parent, tokens, blockSize, null, medium, null, null, null, null, null, null);
    }

    public BlockStored withBlocks(List<BlockHash> hashes, @Nullable BlockHash parent, Tokens tokens) {
        return new BlockStored(
                hashes,
                parent,
                tokens,
                blockSize,
                loraId,
                medium,
                loraName,
                extraKeys,
                groupIdx,
                kvCacheSpecKind,
                kvCacheSpecSlidingWindow,
                cacheSalt);
    }

    public BlockStored withMedium(@Nullable String newMedium) {
        return new BlockStored(
                blockHashes,
                parentBlockHash,
                tokenIds,
                blockSize,
                loraId,
                newMedium,
                loraName,
                extraKeys,
                groupIdx,
                kvCacheSpecKind,
                kvCacheSpecSlidingWindow,
                cacheSalt);
    }

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public void pack(MessagePacker packer) throws IOException {
        fields(extraKeys).addOptional("cache_salt", cacheSalt).packAsMap(packer);
    }

    /** vLLM's array has no salt field: its own publisher puts the salt among the first block's extra keys. */
    @Override
    public void packAsArray(MessagePacker packer) throws IOException {
        if (cacheSalt == null || extraKeys != null || parentBlockHash != null || blockHashes.isEmpty()) {
            fields(extraKeys).packAsArray(packer);
            return;
        }
        List<@Nullable Object> keys = new ArrayList<>(Collections.nCopies(blockHashes.size(), null));
        keys.set(0, List.of(cacheSalt));
        fields(keys).packAsArray(packer);
    }

    private EventFields fields(@Nullable Object keys) {
        return new EventFields(TYPE)
                .add("block_hashes", blockHashes)
                .add("parent_block_hash", parentBlockHash)
                .add("token_ids", tokenIds)
                .add("block_size", blockSize)
                .add("lora_id", loraId)
                .add("medium", medium)
                .add("lora_name", loraName)
                .addOptional("extra_keys", keys)
                .addOptional("group_idx", groupIdx)
                .addOptional("kv_cache_spec_kind", kvCacheSpecKind)
                .addOptional("kv_cache_spec_sliding_window", kvCacheSpecSlidingWindow);
    }
}
