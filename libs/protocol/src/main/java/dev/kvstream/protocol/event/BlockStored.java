package dev.kvstream.protocol.event;

import java.io.IOException;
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

    private static final byte[] PACKED_TYPE = PackedNames.of(TYPE);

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
        PackWriter.pack(packer, this::writeTo);
    }

    @Override
    public void packAsArray(MessagePacker packer) throws IOException {
        PackWriter.pack(packer, this::writeArrayTo);
    }

    /** The map form leaves out the fields after {@code lora_name} that are unset. */
    void writeTo(PackWriter out) {
        int optional = countOf(extraKeys)
                + countOf(groupIdx)
                + countOf(kvCacheSpecKind)
                + countOf(kvCacheSpecSlidingWindow)
                + countOf(cacheSalt);
        out.mapHeader(8 + optional).raw(PackedNames.TYPE).raw(PACKED_TYPE);
        BlockHash.writeAll(out.raw(PackedNames.BLOCK_HASHES), blockHashes);
        BlockHash.writeOrNil(out.raw(PackedNames.PARENT_BLOCK_HASH), parentBlockHash);
        Tokens.writeOrNil(out.raw(PackedNames.TOKEN_IDS), tokenIds);
        out.raw(PackedNames.BLOCK_SIZE).integer(blockSize);
        out.raw(PackedNames.LORA_ID).integerOrNil(loraId);
        out.raw(PackedNames.MEDIUM).textOrNil(medium);
        out.raw(PackedNames.LORA_NAME).textOrNil(loraName);
        if (optional > 0) {
            writeOptionalEntries(out);
        }
    }

    private void writeOptionalEntries(PackWriter out) {
        if (extraKeys != null) {
            extraKeys.writeTo(out.raw(PackedNames.EXTRA_KEYS));
        }
        if (groupIdx != null) {
            out.raw(PackedNames.GROUP_IDX).integer(groupIdx);
        }
        if (kvCacheSpecKind != null) {
            out.raw(PackedNames.SPEC_KIND).text(kvCacheSpecKind);
        }
        if (kvCacheSpecSlidingWindow != null) {
            out.raw(PackedNames.SLIDING_WINDOW).integer(kvCacheSpecSlidingWindow);
        }
        if (cacheSalt != null) {
            out.raw(PackedNames.CACHE_SALT).text(cacheSalt);
        }
    }

    private void writeArrayTo(PackWriter out) {
        BlockHash.writeAll(out.arrayHeader(12).raw(PACKED_TYPE), blockHashes);
        BlockHash.writeOrNil(out, parentBlockHash);
        Tokens.writeOrNil(out, tokenIds);
        out.integer(blockSize).integerOrNil(loraId).textOrNil(medium).textOrNil(loraName);
        writeArrayExtraKeys(out);
        out.integerOrNil(groupIdx).textOrNil(kvCacheSpecKind).integerOrNil(kvCacheSpecSlidingWindow);
    }

    /** vLLM's array has no salt field: its own publisher puts the salt among the first block's extra keys. */
    private void writeArrayExtraKeys(PackWriter out) {
        if (extraKeys != null) {
            extraKeys.writeTo(out);
        } else if (cacheSalt == null || parentBlockHash != null || blockHashes.isEmpty()) {
            out.nil();
        } else {
            out.arrayHeader(blockHashes.size()).arrayHeader(1).text(cacheSalt);
            for (int block = 1; block < blockHashes.size(); block++) {
                out.nil();
            }
        }
    }

    private static int countOf(@Nullable Object field) {
        return field == null ? 0 : 1;
    }
}
