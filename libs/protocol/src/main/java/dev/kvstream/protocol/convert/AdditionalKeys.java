package dev.kvstream.protocol.convert;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.FieldKind;
import dev.kvstream.protocol.batch.PackReader;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.EngineEvent;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessagePacker;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.value.ValueType;

/**
 * The keys of a vLLM or SGLang event that its record, such as {@link BlockStored}, has no component for.
 *
 * <p>A router loses a whole batch to one value that it cannot decode, so a key is left out if its value has another
 * type than vLLM gives it, or contains a MessagePack extension or a map key that is not a string.
 */
public final class AdditionalKeys {
    public static final String LOCALITY = "locality";
    public static final String OWNERSHIP = "ownership";
    public static final String SESSION_ID = "session_id";
    public static final String LOOKAHEAD = "lookahead_token_ids";

    /** The most keys that are kept for one event, besides the four that are named here. */
    public static final int MAX_UNKNOWN_KEYS = 32;

    public static final AdditionalKeys NONE = new AdditionalKeys(Map.of());

    private static final Set<String> NAMED = Set.of(LOCALITY, OWNERSHIP, SESSION_ID, LOOKAHEAD);

    /** For each type of event, the keys that its record writes. */
    private static final Map<String, Set<String>> RECORD_KEYS = Map.of(
            BlockStored.TYPE,
            Set.of(
                    "block_hashes",
                    "parent_block_hash",
                    "token_ids",
                    "block_size",
                    "lora_id",
                    "medium",
                    "lora_name",
                    "extra_keys",
                    "group_idx",
                    "kv_cache_spec_kind",
                    "kv_cache_spec_sliding_window",
                    "cache_salt"),
            BlockRemoved.TYPE,
            Set.of("block_hashes", "medium", "group_idx"),
            AllBlocksCleared.TYPE,
            Set.of());

    /** Each value as MessagePack, in the event's order. */
    private final Map<String, byte[]> values;

    private AdditionalKeys(Map<String, byte[]> values) {
        this.values = values;
    }

    /** Returns {@link #NONE} for any but an understood event of vLLM or SGLang. */
    public static AdditionalKeys of(EventView event) {
        Set<String> recordKeys = RECORD_KEYS.get(event.type());
        if (recordKeys == null || !event.isUnderstood() || event.format() == EventFormat.MOONCAKE_MAP) {
            return NONE;
        }
        Collector collector = new Collector(event, recordKeys);
        event.forEachField(collector);
        return collector.values.isEmpty() ? NONE : new AdditionalKeys(collector.values);
    }

    /** Returns these keys with a string added or replaced. */
    public AdditionalKeys withText(String key, String text) {
        return with(key, BatchWriter.pack(packer -> packer.packString(text)));
    }

    /** Returns these keys with {@code lookahead_token_ids}, which has one list of tokens for each block. */
    public AdditionalKeys withLookahead(List<Tokens> blocks) {
        return with(LOOKAHEAD, BatchWriter.pack(packer -> {
            packer.packArrayHeader(blocks.size());
            for (Tokens tokens : blocks) {
                tokens.pack(packer);
            }
        }));
    }

    /** Returns null if the key is absent or its value is not a string. */
    public @Nullable String text(String key) {
        byte[] value = values.get(key);
        return value == null ? null : KeyValues.text(value);
    }

    /** The tokens after each block that went into its hash. The list is empty if the event gives none. */
    public List<Tokens> lookahead() {
        byte[] value = values.get(LOOKAHEAD);
        return value == null ? List.of() : KeyValues.lookahead(value);
    }

    /** Writes the event's map form, with these keys after its own. */
    public void pack(EngineEvent event, MessagePacker packer) throws IOException {
        if (values.isEmpty()) {
            event.pack(packer);
            return;
        }
        byte[] own = BatchWriter.pack(event::pack);
        try (MessageUnpacker in = MessagePack.newDefaultUnpacker(own)) {
            packer.packMapHeader(in.unpackMapHeader() + values.size());
            int header = (int) in.getTotalReadBytes();
            packer.writePayload(own, header, own.length - header);
        }
        for (Map.Entry<String, byte[]> entry : values.entrySet()) {
            packer.packString(entry.getKey()).writePayload(entry.getValue());
        }
    }

    private AdditionalKeys with(String key, byte[] value) {
        Map<String, byte[]> changed = new LinkedHashMap<>(values);
        changed.put(key, value);
        return new AdditionalKeys(changed);
    }

    private static boolean isDecodable(String name, byte[] value) {
        return switch (name) {
            case LOCALITY, OWNERSHIP, SESSION_ID -> KeyValues.typeOf(value) == ValueType.STRING;
            case LOOKAHEAD -> KeyValues.isLookahead(value);
            default -> KeyValues.typeOf(value) != ValueType.NIL && KeyValues.isPlain(value);
        };
    }

    /** Gathers the keys of one event that may be kept. */
    private static final class Collector implements EventView.FieldVisitor<RuntimeException> {
        final Map<String, byte[]> values = new LinkedHashMap<>();

        private final EventView event;
        private final Set<String> recordKeys;
        private int unknownKeys;

        /** The event's bytes. They are copied only once a key is found, which most events never need. */
        private byte @Nullable [] bytes;

        Collector(EventView event, Set<String> recordKeys) {
            this.event = event;
            this.recordKeys = recordKeys;
        }

        @Override
        public void visit(String name, FieldKind kind, PackReader in) {
            int start = in.position();
            in.skip(0);
            if (recordKeys.contains(name) || !(NAMED.contains(name) || mayKeepUnknown(name, kind))) {
                return;
            }
            if (bytes == null) {
                bytes = event.raw().value().toByteArray();
            }
            int offset = event.open().position();
            byte[] value = Arrays.copyOfRange(bytes, start - offset, in.position() - offset);
            if (isDecodable(name, value)) {
                boolean isNew = values.put(name, value) == null;
                unknownKeys += isNew && !NAMED.contains(name) ? 1 : 0;
            }
        }

        /** A second tag could change the event's type, and a further hash would not be converted as the others are. */
        private boolean mayKeepUnknown(String name, FieldKind kind) {
            boolean tag = name.equals("type") || name.equals("event_type");
            boolean hash = kind == FieldKind.HASH || kind == FieldKind.HASHES;
            return !tag
                    && !hash
                    && unknownKeys < MAX_UNKNOWN_KEYS
                    && name.getBytes(UTF_8).length <= Limits.MAX_NAME_BYTES;
        }
    }
}
