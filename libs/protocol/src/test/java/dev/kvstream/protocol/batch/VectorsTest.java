package dev.kvstream.protocol.batch;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.protocol.Vectors;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.EngineEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import java.util.HexFormat;
import java.util.List;
import java.util.function.BiFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.msgpack.core.MessagePacker;

class VectorsTest {
    static List<Vectors.Vector> vectors() {
        return Vectors.all();
    }

    @Test
    void shouldWriteMooncakesEventsByteForByte() {
        Replica nodeA = Replica.memory("tcp://node-a:6000");
        StoreEventInfo info =
                new StoreEventInfo("llama2-7b", 512, "0x41234125", "", Tokens.of(1, 2, 300, 70000, 4294967295L));
        List<KvCacheEvent> events = List.of(
                new BlockStoreEvent("key_001", List.of(nodeA, Replica.disk("/data/blocks/b1.bin")), info),
                new BlockStoreEvent("bare", List.of(nodeA)),
                new BlockUpdateEvent("key_001", List.of(Replica.memory("tcp://node-b:6000"))),
                new BlockUpdateEvent("key_001", List.of()),
                new RemoveAllEvent());
        List<Vectors.Vector> vectors = Vectors.of("mooncake-kv-event-system");

        assertThat(vectors).hasSameSizeAs(events);
        for (int i = 0; i < events.size(); i++) {
            Vectors.Vector vector = vectors.get(i);
            assertThat(BatchWriter.batch(vector.decoded().get(0).doubleValue(), List.of(events.get(i))))
                    .isEqualTo(vector.payload());
            assertThat(KvBatch.scan(vector.payload()).decode()).containsExactly(events.get(i));
        }
    }

    @Test
    void shouldWriteVllmsArraysByteForByte() {
        for (Vectors.Vector vector : Vectors.of("vllm-0.23.0")) {
            KvBatch batch = KvBatch.scan(vector.payload());
            List<byte[]> events = batch.decode().stream()
                    .map(event -> BatchWriter.pack(((EngineEvent) event)::packAsArray))
                    .toList();
            assertThat(BatchWriter.join(batch.timestamp(), events, batch.rank()))
                    .as(vector.name())
                    .isEqualTo(vector.payload());
        }
    }

    @ParameterizedTest
    @MethodSource("vectors")
    void shouldDecodeToTheStatedValue(Vectors.Vector vector) {
        KvBatch batch = KvBatch.scan(vector.payload()).requireReadable();
        JsonNode stated = vector.decoded();

        assertThat(batch.timestamp()).isEqualTo(stated.get(0).doubleValue());
        assertThat(batch.rank()).isEqualTo(stated.has(2) ? (Long) stated.get(2).longValue() : null);
        assertThat(batch.events()).hasSize(stated.get(1).size());
        for (int i = 0; i < batch.events().size(); i++) {
            assertThat(batch.events().get(i).decode())
                    .isEqualTo(expected(stated.get(1).get(i)));
        }
    }

    /** Builds the event from the vector's own JSON, by the published field order. */
    private static KvCacheEvent expected(JsonNode event) {
        BiFunction<Integer, String, JsonNode> field =
                (index, name) -> event.isArray() ? event.path(index) : event.path(name);
        return switch (field.apply(0, "type").asText()) {
            case "BlockStoreEvent" ->
                new BlockStoreEvent(
                        event.get(1).asText(),
                        replicas(event.get(2)),
                        new StoreEventInfo(
                                event.get(3).asText(),
                                event.get(4).asLong(),
                                event.get(5).asText(),
                                event.get(6).asText(),
                                tokens(event.get(7))));
            case "BlockUpdateEvent" -> new BlockUpdateEvent(event.get(1).asText(), replicas(event.get(2)));
            case "RemoveAllEvent" -> new RemoveAllEvent();
            case "AllBlocksCleared" -> new AllBlocksCleared();
            case "BlockRemoved" ->
                new BlockRemoved(
                        hashes(field.apply(1, "block_hashes")),
                        field.apply(2, "medium").textValue(),
                        number(field.apply(3, "group_idx")));
            default ->
                new BlockStored(
                        hashes(field.apply(1, "block_hashes")),
                        hash(field.apply(2, "parent_block_hash")),
                        tokens(field.apply(3, "token_ids")),
                        field.apply(4, "block_size").asLong(),
                        number(field.apply(5, "lora_id")),
                        field.apply(6, "medium").textValue(),
                        field.apply(7, "lora_name").textValue(),
                        field.apply(8, "extra_keys").isArray()
                                ? Packed.copyOf(BatchWriter.pack(out -> pack(out, field.apply(8, "extra_keys"))))
                                : null,
                        number(field.apply(9, "group_idx")),
                        field.apply(10, "kv_cache_spec_kind").textValue(),
                        number(field.apply(11, "kv_cache_spec_sliding_window")),
                        event.path("cache_salt").textValue());
        };
    }

    private static void pack(MessagePacker out, JsonNode value) throws IOException {
        if (value.isArray()) {
            out.packArrayHeader(value.size());
            for (JsonNode item : value) {
                pack(out, item);
            }
        } else if (value.isTextual()) {
            out.packString(value.asText());
        } else {
            hash(value).pack(out);
        }
    }

    private static List<Replica> replicas(JsonNode pairs) {
        return pairs.valueStream()
                .map(pair -> new Replica(pair.get(0).asText(), pair.get(1).asText()))
                .toList();
    }

    private static Tokens tokens(JsonNode ids) {
        return ids.path(0).isArray()
                ? Tokens.ofPairs(ids.valueStream()
                        .flatMap(JsonNode::valueStream)
                        .mapToLong(JsonNode::asLong)
                        .toArray())
                : Tokens.of(ids.valueStream().mapToLong(JsonNode::asLong).toArray());
    }

    private static List<BlockHash> hashes(JsonNode hashes) {
        return hashes.valueStream().map(VectorsTest::hash).toList();
    }

    private static BlockHash hash(JsonNode hash) {
        if (hash.isObject()) {
            return BlockHash.of(HexFormat.of().parseHex(hash.get("hex").asText()));
        }
        return hash.isNumber() ? BlockHash.of(hash.bigIntegerValue().longValue()) : null;
    }

    private static Long number(JsonNode value) {
        return value.isNumber() ? value.asLong() : null;
    }
}
