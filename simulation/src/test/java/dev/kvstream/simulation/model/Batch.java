package dev.kvstream.simulation.model;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.msgpack.core.MessageBufferPacker;
import org.msgpack.core.MessagePack;
import org.msgpack.value.Value;
import org.msgpack.value.ValueFactory;

/**
 * A batch of events, and its MessagePack form.
 *
 * @param rank null if the batch names none
 */
public record Batch(Long rank, List<Event> events) {
    private static final Map<String, List<String>> ARRAY_FIELDS = Map.of(
            "BlockStored",
            List.of(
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
                    "kv_cache_spec_sliding_window"),
            "BlockRemoved",
            List.of("block_hashes", "medium", "group_idx"),
            "BlockStoreEvent",
            List.of(
                    "mooncake_key",
                    "replicas",
                    "model_name",
                    "block_size",
                    "block_hash",
                    "parent_block_hash",
                    "token_ids"),
            "BlockUpdateEvent",
            List.of("mooncake_key", "replicas"));

    public static Batch decode(byte[] payload) {
        try {
            List<?> batch =
                    (List<?>) plain(MessagePack.newDefaultUnpacker(payload).unpackValue());
            List<Event> events =
                    ((List<?>) batch.get(1)).stream().map(Batch::eventOf).toList();
            return new Batch(batch.size() > 2 ? (Long) batch.get(2) : null, events);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Writes the events as arrays or as maps. An array leaves out the fields that it has no place for. */
    public byte[] encode(boolean arrays) {
        List<Object> batch = new ArrayList<>();
        batch.add(1_700_000_000L);
        batch.add(events.stream()
                .map(event -> arrays ? arrayOf(event) : event.fields())
                .toList());
        if (rank != null) {
            batch.add(rank);
        }
        try (MessageBufferPacker out = MessagePack.newDefaultBufferPacker()) {
            out.packValue(valueOf(batch));
            return out.toByteArray();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static List<Object> arrayOf(Event event) {
        List<Object> array = new ArrayList<>(List.of(event.type()));
        ARRAY_FIELDS.getOrDefault(event.type(), List.of()).forEach(name -> array.add(event.get(name)));
        while (array.get(array.size() - 1) == null) {
            array.remove(array.size() - 1);
        }
        return array;
    }

    private static Event eventOf(Object decoded) {
        Map<String, Object> fields = new LinkedHashMap<>();
        if (decoded instanceof List<?> array) {
            fields.put("type", array.get(0));
            for (int i = 1; i < array.size(); i++) {
                fields.put(ARRAY_FIELDS.get(array.get(0)).get(i - 1), array.get(i));
            }
        } else {
            ((Map<?, ?>) decoded).forEach((name, value) -> fields.put((String) name, value));
        }
        fields.values().removeIf(Objects::isNull);
        return new Event(fields);
    }

    /** Integers are taken modulo 2^64, so a hash is the same whether it was sent signed or unsigned. */
    private static Object plain(Value value) {
        return switch (value.getValueType()) {
            case NIL -> null;
            case INTEGER -> value.asIntegerValue().asBigInteger().longValue();
            case BINARY ->
                new Event.Digest(HexFormat.of().formatHex(value.asBinaryValue().asByteArray()));
            case ARRAY -> value.asArrayValue().list().stream().map(Batch::plain).toList();
            case MAP -> {
                Map<Object, Object> map = new LinkedHashMap<>();
                value.asMapValue().entrySet().forEach(entry -> map.put(plain(entry.getKey()), plain(entry.getValue())));
                yield map;
            }
            default -> value.toString();
        };
    }

    private static Value valueOf(Object plain) {
        if (plain instanceof Number number) {
            return ValueFactory.newInteger(number.longValue());
        } else if (plain instanceof String text) {
            return ValueFactory.newString(text);
        } else if (plain instanceof Event.Digest digest) {
            return ValueFactory.newBinary(HexFormat.of().parseHex(digest.hex()));
        } else if (plain instanceof List<?> list) {
            return ValueFactory.newArray(list.stream().map(Batch::valueOf).toList());
        } else if (plain instanceof Map<?, ?> map) {
            ValueFactory.MapBuilder entries = ValueFactory.newMapBuilder();
            map.forEach((name, value) -> entries.put(valueOf(name), valueOf(value)));
            return entries.build();
        }
        return ValueFactory.newNil();
    }
}
