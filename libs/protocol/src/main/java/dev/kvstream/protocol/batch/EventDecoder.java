package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.value.ValueType;

/** Builds the typed form of an understood event. */
final class EventDecoder {
    private final Map<String, @Nullable Object> fields = new HashMap<>();

    private EventDecoder() {}

    static KvCacheEvent decode(EventView view) {
        EventDecoder decoder = new EventDecoder();
        view.forEachField((name, kind, in) -> decoder.fields.put(name, read(view, name, kind, in)));
        return decoder.build(view.type());
    }

    private static @Nullable Object read(EventView view, String name, FieldKind kind, MessageUnpacker in)
            throws IOException {
        return switch (kind) {
            case TEXT -> Values.readText(in);
            case U32, INTEGER -> Values.readInteger(in);
            case HASH -> Values.readHash(in);
            case HASHES -> Values.readHashes(in);
            case TOKENS, U32_TOKENS -> Values.readTokens(in);
            case REPLICAS -> Values.readReplicas(in);
            case ANY -> {
                if (name.equals("extra_keys")) {
                    yield in.tryUnpackNil() ? null : view.readPacked(in);
                }
                boolean number = in.getNextFormat().getValueType() == ValueType.INTEGER;
                yield number ? Values.readInteger(in) : Values.readText(in);
            }
        };
    }

    private KvCacheEvent build(String type) {
        return switch (type) {
            case BlockStoreEvent.TYPE -> new BlockStoreEvent(textOrEmpty("mooncake_key"), replicas(), storeInfo());
            case BlockUpdateEvent.TYPE -> new BlockUpdateEvent(textOrEmpty("mooncake_key"), replicas());
            case RemoveAllEvent.TYPE -> new RemoveAllEvent();
            case BlockStored.TYPE -> blockStored();
            case BlockRemoved.TYPE -> new BlockRemoved(hashes("block_hashes"), text("medium"), number("group_idx"));
            case AllBlocksCleared.TYPE -> new AllBlocksCleared();
            default -> objectEvent(type);
        };
    }

    private StoreEventInfo storeInfo() {
        return new StoreEventInfo(
                textOrEmpty("model_name"),
                blockSize(),
                textOrEmpty("block_hash"),
                textOrEmpty("parent_block_hash"),
                tokens());
    }

    private BlockStored blockStored() {
        return new BlockStored(
                hashes("block_hashes"),
                hash("parent_block_hash"),
                tokens(),
                blockSize(),
                number("lora_id"),
                text("medium"),
                text("lora_name"),
                fields.get("extra_keys") instanceof Packed keys ? keys : null,
                number("group_idx"),
                text("kv_cache_spec_kind"),
                number("kv_cache_spec_sliding_window"),
                text("cache_salt"));
    }

    private ObjectEvent objectEvent(String type) {
        List<BlockHash> hashes = hashes("seq_hashes");
        BlockHash parent = hash("parent_hash");
        return new ObjectEvent(
                type,
                text("object_key"),
                hashes.isEmpty() ? hashes("block_hashes") : hashes,
                parent == null ? hash("parent_block_hash") : parent,
                tokens(),
                number("block_size"),
                text("medium"),
                text("model_name"),
                text("tenant_id"),
                text("backend_id"),
                number("event_id"));
    }

    private @Nullable String text(String name) {
        return fields.get(name) instanceof String text ? text : null;
    }

    private String textOrEmpty(String name) {
        return fields.get(name) instanceof String text ? text : "";
    }

    private @Nullable Long number(String name) {
        return fields.get(name) instanceof Long number ? number : null;
    }

    private long blockSize() {
        return fields.get("block_size") instanceof Long size ? size : 0;
    }

    private @Nullable BlockHash hash(String name) {
        return fields.get(name) instanceof BlockHash hash ? hash : null;
    }

    private Tokens tokens() {
        return fields.get("token_ids") instanceof Tokens tokens ? tokens : Tokens.NONE;
    }

    private List<BlockHash> hashes(String name) {
        return list(name, BlockHash.class);
    }

    private List<Replica> replicas() {
        return list("replicas", Replica.class);
    }

    private <T> List<T> list(String name, Class<T> type) {
        return fields.get(name) instanceof List<?> items
                ? items.stream().map(type::cast).toList()
                : List.of();
    }
}
