package dev.kvstream.protocol.event;

import java.util.Arrays;

/** The tags and keys that engines' events repeat, packed once. */
final class PackedNames {
    static final byte[] TYPE = of("type");
    static final byte[] BLOCK_HASHES = of("block_hashes");
    static final byte[] PARENT_BLOCK_HASH = of("parent_block_hash");
    static final byte[] TOKEN_IDS = of("token_ids");
    static final byte[] BLOCK_SIZE = of("block_size");
    static final byte[] LORA_ID = of("lora_id");
    static final byte[] MEDIUM = of("medium");
    static final byte[] LORA_NAME = of("lora_name");
    static final byte[] EXTRA_KEYS = of("extra_keys");
    static final byte[] GROUP_IDX = of("group_idx");
    static final byte[] SPEC_KIND = of("kv_cache_spec_kind");
    static final byte[] SLIDING_WINDOW = of("kv_cache_spec_sliding_window");
    static final byte[] CACHE_SALT = of("cache_salt");

    private PackedNames() {}

    static byte[] of(String name) {
        PackWriter out = new PackWriter(0).text(name);
        return Arrays.copyOf(out.array(), out.size());
    }
}
