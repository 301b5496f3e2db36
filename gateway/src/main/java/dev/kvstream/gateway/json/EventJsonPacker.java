package dev.kvstream.gateway.json;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventSchema;
import dev.kvstream.protocol.batch.FieldKind;
import dev.kvstream.protocol.convert.AdditionalKeys;
import dev.kvstream.protocol.event.BlockHash;
import java.io.IOException;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import org.msgpack.core.MessagePacker;

/** Turns one event's JSON into its engine's MessagePack, naming whichever field is wrong. */
final class EventJsonPacker {
    private static final long MAX_U32 = 0xFFFF_FFFFL;
    private static final BigInteger MIN_INTEGER = BigInteger.valueOf(Long.MIN_VALUE);

    private final MessagePacker out;
    private final String event;
    private String field = "";

    private EventJsonPacker(MessagePacker out, String event) {
        this.out = out;
        this.event = event;
    }

    /** The name is the event's place, such as {@code events[3]}. */
    static byte[] pack(JsonNode json, String name) {
        if (!(json instanceof ObjectNode object)) {
            throw new MalformedException(name + ": must be an object with a type");
        }
        return BatchWriter.pack(out -> new EventJsonPacker(out, name).packEvent(object));
    }

    private void packEvent(ObjectNode fields) throws IOException {
        field = "type";
        JsonNode type = fields.remove("type");
        require(type != null && type.isTextual() && !type.textValue().isEmpty(), "a string, such as BlockStoreEvent");
        String tag = requireNonNull(type).textValue();
        Names.checkLength(event + ".type", tag);
        EventSchema schema = EventSchema.of(tag);
        if (schema != null && !schema.engine()) {
            packMooncake(schema, fields);
        } else if (schema != null) {
            packMap("type", tag, fields);
        } else if (EventSchema.isObjectTag(tag)) {
            packMap("event_type", tag, fields.without("event_type"));
        } else {
            packCustom(tag, fields);
        }
    }

    private void packMooncake(EventSchema schema, ObjectNode fields) throws IOException {
        out.packArrayHeader(1 + schema.fields().size()).packString(schema.tag());
        for (int i = 0; i < schema.fields().size(); i++) {
            EventSchema.Field known = schema.fields().get(i);
            field = known.name();
            JsonNode value = fields.remove(field);
            if (value != null && !value.isNull()) {
                packField(known.kind(), value);
            } else if (i < schema.required()) {
                throw new MalformedException(event + "." + field + ": is missing");
            } else {
                packUnset(known.kind());
            }
        }
        if (!fields.isEmpty()) {
            throw new MalformedException(
                    event + ": " + Names.quote(fields.fieldNames().next()) + " is not a field of a " + schema.tag());
        }
    }

    /** Engines keep adding keys, so unknown ones pass. */
    private void packMap(String tagKey, String tag, ObjectNode fields) throws IOException {
        out.packMapHeader(1 + fields.size()).packString(tagKey).packString(tag);
        for (Map.Entry<String, JsonNode> property : fields.properties()) {
            FieldKind kind = EventSchema.kindOfKey(property.getKey());
            field = kind == FieldKind.ANY ? Names.quote(property.getKey()) : property.getKey();
            if (EventSchema.of(tag) != null && !property.getValue().isNull()) {
                checkAdditionalKey(property.getKey(), property.getValue());
            }
            packText(property.getKey());
            packField(property.getValue().isNull() ? FieldKind.ANY : kind, property.getValue());
        }
    }

    /** These keys decide what a block matches, and a value of another type would be ignored without a word. */
    private void checkAdditionalKey(String key, JsonNode value) {
        if (key.equals(AdditionalKeys.LOCALITY) || key.equals(AdditionalKeys.OWNERSHIP)) {
            field = key;
            require(value.isTextual(), "a string");
        } else if (key.equals(AdditionalKeys.LOOKAHEAD)) {
            field = key;
            require(
                    isListOf(value, block -> isListOf(block, JsonNode::isIntegralNumber)),
                    "a list that has a list of integers for each block");
        }
    }

    /** Always an array that starts with the tag, which is what Mooncake's subscribers look for. */
    private void packCustom(String tag, ObjectNode fields) throws IOException {
        field = "fields";
        boolean positional = fields.size() == 1 && fields.path("fields").isArray();
        List<JsonNode> values = new ArrayList<>();
        if (positional) {
            fields.get("fields").forEach(values::add);
        } else if (!fields.isEmpty()) {
            values.add(fields);
        }
        out.packArrayHeader(1 + values.size());
        packText(tag);
        for (JsonNode value : values) {
            packValue(value);
        }
    }

    private void packUnset(FieldKind kind) throws IOException {
        switch (kind) {
            case TEXT -> out.packString("");
            case U32 -> out.packInt(0);
            default -> out.packArrayHeader(0);
        }
    }

    private void packField(FieldKind kind, JsonNode value) throws IOException {
        switch (kind) {
            case HASH -> packHash(value, kind);
            case HASHES -> {
                require(value.isArray(), kind.description());
                out.packArrayHeader(value.size());
                for (JsonNode hash : value) {
                    packHash(hash, kind);
                }
            }
            case REPLICAS -> packReplicas(value);
            default -> {
                require(fits(kind, value), kind.description());
                packValue(value);
            }
        }
    }

    private static boolean fits(FieldKind kind, JsonNode value) {
        return switch (kind) {
            case TEXT -> value.isTextual();
            case INTEGER -> value.isIntegralNumber();
            case U32 ->
                value.isIntegralNumber()
                        && value.canConvertToLong()
                        && value.longValue() >= 0
                        && value.longValue() <= MAX_U32;
            case U32_TOKENS -> isListOf(value, token -> fits(FieldKind.U32, token));
            case TOKENS ->
                isListOf(value, JsonNode::isIntegralNumber)
                        || isListOf(value, pair -> pair.size() == 2 && isListOf(pair, JsonNode::isIntegralNumber));
            case HASH, HASHES, REPLICAS, ANY -> true;
        };
    }

    private static boolean isListOf(JsonNode value, Predicate<JsonNode> test) {
        return value.isArray() && value.valueStream().allMatch(test);
    }

    private void packHash(JsonNode value, FieldKind kind) throws IOException {
        Optional<BlockHash> hash =
                value.isTextual() || value.isIntegralNumber() ? BlockHash.parse(value.asText()) : Optional.empty();
        require(hash.isPresent(), kind.description() + ", in decimal or as 0x and its bytes");
        hash.orElseThrow().pack(out);
    }

    private void packReplicas(JsonNode replicas) throws IOException {
        require(replicas.isArray(), FieldKind.REPLICAS.description());
        out.packArrayHeader(replicas.size());
        for (int i = 0; i < replicas.size(); i++) {
            JsonNode replica = replicas.get(i);
            JsonNode type = replica.isArray() ? replica.path(0) : replica.path("type");
            JsonNode location = replica.isArray() ? replica.path(1) : replica.path("location");
            field = "replicas[" + i + "]";
            require(
                    replica.size() == 2 && type.isTextual() && location.isTextual(),
                    "{\"type\", \"location\"}, both strings");
            out.packArrayHeader(2);
            packText(type.textValue());
            packText(location.textValue());
        }
    }

    private void packValue(JsonNode value) throws IOException {
        if (value.isTextual()) {
            packText(value.textValue());
        } else if (value.isBigInteger()) {
            BigInteger number = value.bigIntegerValue();
            require(
                    number.compareTo(MIN_INTEGER) >= 0 && number.bitLength() <= Long.SIZE,
                    "free of integers past 64 bits");
            out.packBigInteger(number);
        } else if (value.isIntegralNumber()) {
            out.packLong(value.longValue());
        } else if (value.isNumber()) {
            require(Double.isFinite(value.doubleValue()), "free of numbers that a float64 cannot hold");
            out.packDouble(value.doubleValue());
        } else if (value.isBoolean()) {
            out.packBoolean(value.booleanValue());
        } else if (value.isArray()) {
            out.packArrayHeader(value.size());
            for (JsonNode element : value) {
                packValue(element);
            }
        } else if (value.isObject()) {
            out.packMapHeader(value.size());
            for (Map.Entry<String, JsonNode> property : value.properties()) {
                packText(property.getKey());
                packValue(property.getValue());
            }
        } else {
            out.packNil();
        }
    }

    /** UTF-8 has no form for half a surrogate pair, which would otherwise become a question mark. */
    private void packText(String text) throws IOException {
        require(text.codePoints().noneMatch(c -> Character.getType(c) == Character.SURROGATE), "valid Unicode");
        out.packString(text);
    }

    private void require(boolean holds, String what) {
        if (!holds) {
            throw new MalformedException(event + "." + field + ": must be " + what);
        }
    }
}
