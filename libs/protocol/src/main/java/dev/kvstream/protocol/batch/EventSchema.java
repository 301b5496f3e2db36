package dev.kvstream.protocol.batch;

import static dev.kvstream.protocol.batch.FieldKind.ANY;
import static dev.kvstream.protocol.batch.FieldKind.HASH;
import static dev.kvstream.protocol.batch.FieldKind.HASHES;
import static dev.kvstream.protocol.batch.FieldKind.INTEGER;
import static dev.kvstream.protocol.batch.FieldKind.REPLICAS;
import static dev.kvstream.protocol.batch.FieldKind.TEXT;
import static dev.kvstream.protocol.batch.FieldKind.TOKENS;
import static dev.kvstream.protocol.batch.FieldKind.U32;
import static dev.kvstream.protocol.batch.FieldKind.U32_TOKENS;

import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.msgpack.value.ValueType;

/**
 * The fields of a known event, in array order.
 *
 * @param required how many of the first fields must be there
 * @param engine whether it is vLLM's or SGLang's, and so may also be a map
 */
public record EventSchema(String tag, List<Field> fields, int required, boolean engine) {
    public record Field(String name, FieldKind kind) {}

    private static final Field KEY = new Field("mooncake_key", TEXT);
    private static final Field KEY_REPLICAS = new Field("replicas", REPLICAS);
    private static final Field BLOCK_HASHES = new Field("block_hashes", HASHES);
    private static final Field MEDIUM = new Field("medium", TEXT);
    private static final Field GROUP = new Field("group_idx", INTEGER);

    private static final List<Field> STORE_FIELDS = List.of(
            KEY,
            KEY_REPLICAS,
            new Field("model_name", TEXT),
            new Field("block_size", U32),
            new Field("block_hash", TEXT),
            new Field("parent_block_hash", TEXT),
            new Field("token_ids", U32_TOKENS));

    private static final List<Field> STORED_FIELDS = List.of(
            BLOCK_HASHES,
            new Field("parent_block_hash", HASH),
            new Field("token_ids", TOKENS),
            new Field("block_size", INTEGER),
            new Field("lora_id", INTEGER),
            MEDIUM,
            // SGLang has a map here, with its cache_salt.
            new Field("lora_name", TEXT),
            new Field("extra_keys", ANY),
            GROUP,
            new Field("kv_cache_spec_kind", TEXT),
            new Field("kv_cache_spec_sliding_window", INTEGER));

    private static final List<Field> MAP_ONLY_FIELDS = List.of(
            new Field("cache_salt", TEXT),
            new Field("object_key", TEXT),
            new Field("model_name", TEXT),
            new Field("seq_hashes", HASHES),
            new Field("parent_hash", HASH));

    private static final Map<String, EventSchema> BY_TAG = Stream.of(
                    new EventSchema(BlockStoreEvent.TYPE, STORE_FIELDS, 2, false),
                    new EventSchema(BlockUpdateEvent.TYPE, List.of(KEY, KEY_REPLICAS), 2, false),
                    new EventSchema(RemoveAllEvent.TYPE, List.of(), 0, false),
                    new EventSchema(BlockStored.TYPE, STORED_FIELDS, 1, true),
                    new EventSchema(BlockRemoved.TYPE, List.of(BLOCK_HASHES, MEDIUM, GROUP), 1, true),
                    new EventSchema(AllBlocksCleared.TYPE, List.of(), 0, true))
            .collect(Collectors.toMap(EventSchema::tag, schema -> schema));

    private static final Map<String, FieldKind> MAP_KEYS = Stream.concat(
                    STORED_FIELDS.stream(), MAP_ONLY_FIELDS.stream())
            .collect(Collectors.toMap(Field::name, Field::kind));

    public static @Nullable EventSchema of(String tag) {
        return BY_TAG.get(tag);
    }

    /** The kind of a key in any engine's map. A key has the same kind in all of them. */
    public static FieldKind kindOfKey(String key) {
        return MAP_KEYS.getOrDefault(key, ANY);
    }

    public static boolean isObjectTag(String tag) {
        return tag.equals(ObjectEvent.STORED) || tag.equals(ObjectEvent.REMOVED) || tag.equals(ObjectEvent.CLEARED);
    }

    public static boolean isBuiltIn(String tag) {
        return BY_TAG.containsKey(tag) || isObjectTag(tag);
    }

    /** Whether an array's field is SGLang's map of further fields. */
    static boolean isInlineMap(Field field, PackReader in) {
        return field.name.equals("lora_name") && in.type() == ValueType.MAP;
    }

    /** Every tag, and every key of a map. */
    static Stream<String> names() {
        return Stream.concat(BY_TAG.keySet().stream(), MAP_KEYS.keySet().stream());
    }
}
