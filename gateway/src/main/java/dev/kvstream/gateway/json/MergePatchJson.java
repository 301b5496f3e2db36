package dev.kvstream.gateway.json;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import dev.kvstream.api.internal.SettingsPatch;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.settings.SettingsPatches;
import dev.kvstream.service.JsonFields;
import java.util.Map;

/** Reads a JSON merge patch (RFC 7396) of a stream's settings. */
public final class MergePatchJson {
    private MergePatchJson() {}

    public static SettingsPatch read(byte[] body) {
        JsonFields.require(body.length > 0, "body", "an object");
        JsonNode root = MessageJson.readObject(body);
        SettingsPatch.Builder patch = SettingsPatch.newBuilder();
        JsonFields.readFields(root, patch.getValuesBuilder(), "");
        addPaths(root, StreamSettings.getDescriptor(), "", patch);
        return patch.build();
    }

    /** An object is merged into the old one. Any other value, a list or null included, replaces the old one. */
    private static void addPaths(JsonNode object, Descriptor type, String prefix, SettingsPatch.Builder patch) {
        for (Map.Entry<String, JsonNode> property : object.properties()) {
            FieldDescriptor field = type.findFieldByName(property.getKey());
            String path = prefix + field.getName();
            if (property.getValue().isObject() && SettingsPatches.hasFields(field)) {
                addPaths(property.getValue(), field.getMessageType(), path + ".", patch);
            } else {
                patch.addCleared(path);
            }
        }
    }
}
