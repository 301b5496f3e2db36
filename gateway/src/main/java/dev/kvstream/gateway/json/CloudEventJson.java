package dev.kvstream.gateway.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonToken;
import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.CloudEvents;
import dev.kvstream.service.JsonFields;
import java.io.IOException;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

/** Makes a CloudEvent's payload out of a request's body. Every value is copied as it was written. */
public final class CloudEventJson {
    private static final int MAX_ATTRIBUTES = 256;
    /** The CloudEvents specification requires this. It only advises against names of over 20 characters. */
    private static final Pattern ATTRIBUTE_NAME = Pattern.compile("[a-z0-9]+");

    private static final Set<String> GIVEN_BY_US =
            Set.of("specversion", CloudEvents.ID, "time", "_sequence_id", CloudEvents.DATA, "data_base64");

    private final Json.BoundedParser in;
    private final JsonGenerator out;
    private final Map<String, String> naming = new LinkedHashMap<>();
    private final Set<String> attributes = new HashSet<>();
    private boolean hasData;

    private CloudEventJson(Json.BoundedParser in, JsonGenerator out) {
        this.in = in;
        this.out = out;
        naming.put("type", CloudEvents.DEFAULT_TYPE);
        naming.put("source", CloudEvents.DEFAULT_SOURCE);
    }

    /** From {@code {data, type, source, attributes}}. */
    public static ByteString ofPublish(byte[] body, String owner) {
        return convert(body, owner, false);
    }

    /** From {@code {data, ...attributes}}. */
    public static ByteString ofPush(byte[] body, String owner) {
        return convert(body, owner, true);
    }

    /** For an event of our own, which has no owner. */
    public static ByteString of(String type, String source, byte[] data) {
        return UnsafeByteOperations.unsafeWrap(Json.write(out -> {
            out.writeStartObject();
            out.writeStringField("type", type);
            out.writeStringField("source", source);
            out.writeFieldName(CloudEvents.DATA);
            out.writeRawValue(new String(data, UTF_8));
            out.writeEndObject();
        }));
    }

    private static ByteString convert(byte[] body, String owner, boolean looseAttributes) {
        ByteString.Output payload = ByteString.newOutput();
        return Json.read(body, in -> {
            try (JsonGenerator out = Json.generator(payload)) {
                new CloudEventJson(in, out).copy(owner, looseAttributes);
            }
            in.requireEnd();
            return payload.toByteString();
        });
    }

    private void copy(String owner, boolean looseAttributes) throws IOException {
        JsonFields.require(in.nextToken() == JsonToken.START_OBJECT, "body", "an object with data");
        out.writeStartObject();
        out.writeStringField(CloudEvents.OWNER, owner);

        while (in.nextToken() == JsonToken.FIELD_NAME) {
            String name = in.currentName();
            in.nextToken();
            if (name.equals(CloudEvents.DATA)) {
                hasData = in.currentToken() != JsonToken.VALUE_NULL;
                copyField(name);
            } else if (looseAttributes || naming.containsKey(name) || name.equals(CloudEvents.OWNER)) {
                takeAttribute(name);
            } else {
                JsonFields.require(name.equals("attributes"), Names.quote(name), "data, type, source or attributes");
                takeAttributes();
            }
        }
        JsonFields.require(hasData, CloudEvents.DATA, "given");
        for (Map.Entry<String, String> field : naming.entrySet()) {
            out.writeStringField(field.getKey(), field.getValue());
        }
        out.writeEndObject();
    }

    private void takeAttributes() throws IOException {
        if (in.currentToken() != JsonToken.VALUE_NULL) {
            JsonFields.require(in.currentToken() == JsonToken.START_OBJECT, "attributes", "an object");
            while (in.nextToken() == JsonToken.FIELD_NAME) {
                String name = in.currentName();
                in.nextToken();
                takeAttribute(name);
            }
        }
    }

    /** The owner is always the caller, whoever the body names. */
    private void takeAttribute(String name) throws IOException {
        JsonFields.require(
                ATTRIBUTE_NAME.matcher(name).matches() || GIVEN_BY_US.contains(name),
                Names.quote(name),
                "made of lower-case ASCII letters and digits, as the name of a CloudEvent's attribute");
        if (name.equals(CloudEvents.OWNER) || in.currentToken() == JsonToken.VALUE_NULL) {
            in.skipChildren();
        } else if (naming.containsKey(name)) {
            JsonFields.require(
                    in.currentToken() == JsonToken.VALUE_STRING && in.getTextLength() > 0,
                    name,
                    "a string that is not empty");
            naming.put(name, in.getText());
        } else {
            JsonFields.require(!GIVEN_BY_US.contains(name), Names.quote(name), "left to kvstream, and is no attribute");
            attributes.add(name);
            JsonFields.require(attributes.size() <= MAX_ATTRIBUTES, "attributes", "at most " + MAX_ATTRIBUTES);
            copyField(name);
        }
    }

    private void copyField(String name) throws IOException {
        out.writeFieldName(name);
        CloudEvents.copyValue(in, out);
    }
}
