package dev.kvstream.gateway.json;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.ManifestCollection;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.JsonFields;
import java.io.IOException;
import java.util.List;
import java.util.Map;

/** A manifest in Couchbase's JSON, in which uids are strings of hex digits. */
public final class ManifestJson {
    private static final long MAX_U32 = 0xFFFF_FFFFL;

    private ManifestJson() {}

    /** Checks only the form. It passes over {@code dropped}, so that an answer can be edited and put back. */
    public static Manifest read(byte[] body) {
        JsonNode root = MessageJson.readObject(body);
        requireOnly(root, "body", "uid", "scopes", "dropped");
        Manifest.Builder manifest = Manifest.newBuilder().setUid(parseUid("uid", text(root, "", "uid")));
        List<JsonNode> scopes = list(root, "", "scopes");
        for (int s = 0; s < scopes.size(); s++) {
            String place = "scopes[" + s + "]";
            JsonNode json = scopes.get(s);
            requireOnly(json, place, "uid", "name", "collections");
            ManifestScope.Builder scope =
                    manifest.addScopesBuilder().setUid(id(json, place + ".")).setName(text(json, place + ".", "name"));
            for (JsonNode collection : list(json, place + ".", "collections")) {
                scope.addCollections(
                        readCollection(collection, place + ".collections[" + scope.getCollectionsCount() + "]"));
            }
        }
        return manifest.build();
    }

    public static long parseUid(String place, String text) {
        JsonFields.require(text.matches("[0-9a-fA-F]{1,16}"), place, "1 to 16 hex digits");
        return Long.parseUnsignedLong(text, 16);
    }

    public static void write(Manifest manifest, JsonGenerator out) throws IOException {
        out.writeStartObject();
        out.writeStringField("uid", Long.toHexString(manifest.getUid()));
        out.writeArrayFieldStart("scopes");
        for (ManifestScope scope : manifest.getScopesList()) {
            startNamed(scope.getUid(), scope.getName(), out);
            out.writeArrayFieldStart("collections");
            for (ManifestCollection collection : scope.getCollectionsList()) {
                startNamed(collection.getUid(), collection.getName(), out);
                if (collection.hasMaxTtl()) {
                    out.writeNumberField("max_ttl", Integer.toUnsignedLong(collection.getMaxTtl()));
                }
                out.writeEndObject();
            }
            out.writeEndArray();
            out.writeEndObject();
        }
        out.writeEndArray();
        if (manifest.hasDropped()) {
            out.writeFieldName("dropped");
            MessageJson.writeObject(manifest.getDropped(), true, out);
        }
        out.writeEndObject();
    }

    private static void startNamed(int uid, String name, JsonGenerator out) throws IOException {
        out.writeStartObject();
        out.writeStringField("uid", Integer.toHexString(uid));
        out.writeStringField("name", name);
    }

    private static ManifestCollection readCollection(JsonNode json, String place) {
        requireOnly(json, place, "uid", "name", "max_ttl", "maxTTL");
        JsonFields.require(
                !json.has("max_ttl") || !json.has("maxTTL"), place + ".max_ttl", "given once, in either spelling");
        ManifestCollection.Builder collection =
                ManifestCollection.newBuilder().setUid(id(json, place + ".")).setName(text(json, place + ".", "name"));
        JsonNode seconds = json.path(json.has("maxTTL") ? "maxTTL" : "max_ttl");
        if (!seconds.isMissingNode() && !seconds.isNull()) {
            JsonFields.require(
                    seconds.isIntegralNumber()
                            && seconds.canConvertToLong()
                            && seconds.longValue() >= 0
                            && seconds.longValue() <= MAX_U32,
                    place + ".max_ttl",
                    "a whole number of seconds from 0 to " + MAX_U32);
            collection.setMaxTtl(seconds.intValue());
        }
        return collection.build();
    }

    private static int id(JsonNode json, String prefix) {
        long uid = parseUid(prefix + "uid", text(json, prefix, "uid"));
        JsonFields.require(uid >= 0 && uid <= MAX_U32, prefix + "uid", "at most ffffffff");
        return (int) uid;
    }

    private static String text(JsonNode json, String prefix, String field) {
        JsonFields.require(json.path(field).isTextual(), prefix + field, "a string");
        return json.path(field).textValue();
    }

    private static List<JsonNode> list(JsonNode json, String prefix, String field) {
        JsonFields.require(json.path(field).isArray() || !json.has(field), prefix + field, "a list");
        return json.path(field).valueStream().toList();
    }

    private static void requireOnly(JsonNode json, String place, String... fields) {
        JsonFields.require(json.isObject(), place, "an object");
        for (Map.Entry<String, JsonNode> field : json.properties()) {
            if (!List.of(fields).contains(field.getKey())) {
                throw new MalformedException(
                        place + ": " + Names.quote(field.getKey()) + " is not one of " + List.of(fields));
            }
        }
    }
}
