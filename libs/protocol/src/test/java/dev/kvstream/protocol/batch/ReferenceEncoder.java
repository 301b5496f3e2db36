package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.EngineEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.msgpack.core.MessagePacker;

/** The wire form of each event as plain lists and maps, written by msgpack-core. It shares no code with the real writer. */
final class ReferenceEncoder {
    private static final List<String> OMITTED_IF_UNSET =
            List.of("extra_keys", "group_idx", "kv_cache_spec_kind", "kv_cache_spec_sliding_window", "cache_salt");

    private ReferenceEncoder() {}

    static byte[] event(KvCacheEvent event) {
        return BatchWriter.pack(packer -> pack(packer, valueOf(event)));
    }

    static byte[] asArray(EngineEvent event) {
        Map<String, Object> fields = fieldsOf(event);
        fields.remove("cache_salt");
        if (event instanceof BlockStored stored
                && stored.cacheSalt() != null
                && stored.extraKeys() == null
                && stored.parentBlockHash() == null
                && !stored.blockHashes().isEmpty()) {
            List<Object> keys =
                    new ArrayList<>(Collections.nCopies(stored.blockHashes().size(), null));
            keys.set(0, List.of(stored.cacheSalt()));
            fields.put("extra_keys", keys);
        }
        return BatchWriter.pack(packer -> pack(packer, new ArrayList<>(fields.values())));
    }

    static byte[] batch(double timestamp, List<EventView> events) {
        boolean ranked = events.stream()
                .anyMatch(event -> event.format() != EventFormat.MOONCAKE && event.format() != EventFormat.UNKNOWN);
        return BatchWriter.pack(packer -> {
            packer.packArrayHeader(ranked ? 3 : 2).packDouble(timestamp);
            pack(packer, events.stream().map(EventView::raw).toList());
            if (ranked) {
                packer.packInt(0);
            }
        });
    }

    private static Object valueOf(KvCacheEvent event) {
        if (event instanceof EngineEvent engine) {
            Map<String, Object> fields = fieldsOf(engine);
            OMITTED_IF_UNSET.forEach(name -> fields.remove(name, null));
            return fields;
        }
        if (event instanceof BlockStoreEvent store) {
            StoreEventInfo info = store.info();
            return List.of(
                    store.type(),
                    store.mooncakeKey(),
                    store.replicas(),
                    info.modelName(),
                    info.blockSize(),
                    info.blockHash(),
                    info.parentBlockHash(),
                    info.tokenIds());
        }
        if (event instanceof BlockUpdateEvent update) {
            return List.of(update.type(), update.mooncakeKey(), update.replicas());
        }
        if (event instanceof ObjectEvent object) {
            return fieldsOf(object);
        }
        return event instanceof RemoveAllEvent ? List.of(event.type()) : event;
    }

    private static Map<String, Object> fieldsOf(EngineEvent event) {
        Map<String, Object> fields = new LinkedHashMap<>(Map.of("type", event.type()));
        if (event instanceof BlockRemoved removed) {
            fields.put("block_hashes", removed.blockHashes());
            fields.put("medium", removed.medium());
            fields.put("group_idx", removed.groupIdx());
        } else if (event instanceof BlockStored stored) {
            fields.put("block_hashes", stored.blockHashes());
            fields.put("parent_block_hash", stored.parentBlockHash());
            fields.put("token_ids", stored.tokenIds());
            fields.put("block_size", stored.blockSize());
            fields.put("lora_id", stored.loraId());
            fields.put("medium", stored.medium());
            fields.put("lora_name", stored.loraName());
            fields.put("extra_keys", stored.extraKeys());
            fields.put("group_idx", stored.groupIdx());
            fields.put("kv_cache_spec_kind", stored.kvCacheSpecKind());
            fields.put("kv_cache_spec_sliding_window", stored.kvCacheSpecSlidingWindow());
            fields.put("cache_salt", stored.cacheSalt());
        }
        return fields;
    }

    private static Map<String, Object> fieldsOf(ObjectEvent event) {
        Map<String, String> engineTags =
                Map.of("stored", "BlockStored", "removed", "BlockRemoved", "cleared", "AllBlocksCleared");
        Map<String, Object> fields = new LinkedHashMap<>();
        fields.put("type", engineTags.getOrDefault(event.type(), event.type()));
        fields.put("event_type", event.type());
        fields.put("event_id", event.eventId());
        fields.put("object_key", event.objectKey());
        fields.put("seq_hashes", event.seqHashes());
        fields.put(
                "block_hashes", event.seqHashes().stream().map(BlockHash::bits).toList());
        fields.put("parent_hash", event.parentHash());
        fields.put("token_ids", event.tokenIds().positions() == 0 ? null : event.tokenIds());
        fields.put("block_size", event.blockSize());
        fields.put("medium", event.medium());
        fields.put("model_name", event.modelName());
        fields.put("tenant_id", event.tenantId());
        fields.put("backend_id", event.backendId());
        return fields;
    }

    private static void pack(MessagePacker packer, Object value) throws IOException {
        if (value == null) {
            packer.packNil();
        } else if (value instanceof String text) {
            packer.packString(text);
        } else if (value instanceof Long number) {
            packer.packLong(number);
        } else if (value instanceof BlockHash hash) {
            packHash(packer, hash);
        } else if (value instanceof Tokens tokens) {
            pack(packer, listOf(tokens));
        } else if (value instanceof Replica replica) {
            pack(packer, List.of(replica.type(), replica.location()));
        } else if (value instanceof Packed packed) {
            packer.writePayload(packed.toByteArray());
        } else if (value instanceof KvCacheEvent custom) {
            custom.pack(packer);
        } else if (value instanceof Map<?, ?> map) {
            packer.packMapHeader(map.size());
            for (Map.Entry<?, ?> entry : map.entrySet()) {
                pack(packer, entry.getKey());
                pack(packer, entry.getValue());
            }
        } else {
            packer.packArrayHeader(((List<?>) value).size());
            for (Object item : (List<?>) value) {
                pack(packer, item);
            }
        }
    }

    private static void packHash(MessagePacker packer, BlockHash hash) throws IOException {
        byte[] digest = hash.digest().orElse(null);
        if (digest != null) {
            packer.packBinaryHeader(digest.length).writePayload(digest);
        } else if (hash.bits() >= 0) {
            packer.packLong(hash.bits());
        } else {
            packer.packBigInteger(new BigInteger(Long.toUnsignedString(hash.bits())));
        }
    }

    private static List<?> listOf(Tokens tokens) {
        long[] ids = tokens.ids().toArray();
        return tokens.pairs()
                ? IntStream.range(0, ids.length / 2)
                        .mapToObj(i -> List.of(ids[2 * i], ids[2 * i + 1]))
                        .toList()
                : Arrays.stream(ids).boxed().toList();
    }
}
