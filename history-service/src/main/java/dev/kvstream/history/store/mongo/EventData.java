package dev.kvstream.history.store.mongo;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.service.CloudEvents;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Instant;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonDouble;
import org.bson.BsonInt64;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** A CloudEvent's data between JSON and BSON. */
final class EventData {
    private static final ObjectMapper JSON = new ObjectMapper();

    private EventData() {}

    /** A copy for people's own queries. It need not be exact, since events are served from their payloads. */
    static BsonValue copyOf(Frame record) {
        try {
            return toBson(JSON.readTree(record.payload()).path(CloudEvents.DATA));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The payload for an event that KernelCI stored. Ids and dates become the text that its server gave. */
    static byte[] payloadOf(BsonValue id, @Nullable String owner, BsonValue data) {
        ObjectNode event = JSON.createObjectNode();
        if (owner != null) {
            event.put(CloudEvents.OWNER, owner);
        }
        if (id.isObjectId()) {
            event.set(CloudEvents.ID, toJson(id));
        }
        event.put("type", CloudEvents.DEFAULT_TYPE)
                .put("source", CloudEvents.DEFAULT_SOURCE)
                .set(CloudEvents.DATA, toJson(data));
        return event.toString().getBytes(UTF_8);
    }

    private static BsonValue toBson(JsonNode value) {
        if (value.isObject()) {
            BsonDocument document = new BsonDocument();
            // A leading dollar would be an operator, and a NUL would end the name.
            value.properties()
                    .forEach(field -> document.put(
                            field.getKey().replace('$', '＄').replace('\0', '␀'), toBson(field.getValue())));
            return document;
        }
        if (value.isArray()) {
            return new BsonArray(value.valueStream().map(EventData::toBson).toList());
        }
        if (value.isIntegralNumber() && value.canConvertToLong()) {
            return new BsonInt64(value.longValue());
        }
        if (value.isFloatingPointNumber()) {
            return new BsonDouble(value.doubleValue());
        }
        if (value.isBoolean()) {
            return BsonBoolean.valueOf(value.booleanValue());
        }
        return value.isNull() || value.isMissingNode() ? BsonNull.VALUE : new BsonString(value.asText());
    }

    private static JsonNode toJson(BsonValue value) {
        JsonNodeFactory nodes = JSON.getNodeFactory();
        return switch (value.getBsonType()) {
            case DOCUMENT -> {
                ObjectNode object = nodes.objectNode();
                value.asDocument().forEach((name, field) -> object.set(name, toJson(field)));
                yield object;
            }
            case ARRAY ->
                nodes.arrayNode()
                        .addAll(value.asArray().stream().map(EventData::toJson).toList());
            case STRING -> nodes.textNode(value.asString().getValue());
            case INT32, INT64 -> nodes.numberNode(value.asNumber().longValue());
            case DOUBLE -> nodes.numberNode(value.asDouble().getValue());
            case BOOLEAN -> nodes.booleanNode(value.asBoolean().getValue());
            case NULL -> nodes.nullNode();
            case OBJECT_ID -> nodes.textNode(value.asObjectId().getValue().toHexString());
            case DATE_TIME ->
                nodes.textNode(
                        Instant.ofEpochMilli(value.asDateTime().getValue()).toString());
            default -> extendedJson(value);
        };
    }

    private static JsonNode extendedJson(BsonValue value) {
        try {
            return JSON.readTree(new BsonDocument("value", value).toJson()).path("value");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
