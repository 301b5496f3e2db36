package dev.kvstream.log.settings;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import dev.kvstream.api.internal.SettingsPatch;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.util.ArrayList;
import java.util.List;

/** Makes and applies changes to some of a stream's settings. It works from their descriptor, and names no field. */
public final class SettingsPatches {
    private static final int MAX_PATHS = 256;

    private SettingsPatches() {}

    /** The patch that gives each field in a field mask the value that it has in the settings. */
    public static SettingsPatch ofMask(List<String> paths, StreamSettings settings) {
        if (paths.isEmpty() || paths.size() > MAX_PATHS) {
            throw new MalformedException("update_mask: must name from 1 to " + MAX_PATHS + " fields");
        }
        StreamSettings.Builder values = StreamSettings.newBuilder();
        paths.forEach(path -> copy(settings, values, fieldsOf(path)));
        return SettingsPatch.newBuilder().addAllCleared(paths).setValues(values).build();
    }

    public static StreamSettings apply(SettingsPatch patch, StreamSettings settings) {
        StreamSettings.Builder patched = settings.toBuilder();
        patch.getClearedList().forEach(path -> clear(patched, fieldsOf(path)));
        return patched.mergeFrom(patch.getValues()).build();
    }

    /** Whether a path or a patch can name the fields inside this one. A list is only ever replaced whole. */
    public static boolean hasFields(FieldDescriptor field) {
        return field.getJavaType() == FieldDescriptor.JavaType.MESSAGE && !field.isRepeated();
    }

    private static void copy(Message from, Message.Builder into, List<FieldDescriptor> path) {
        FieldDescriptor field = path.get(0);
        if (!field.isRepeated() && !from.hasField(field)) {
            return;
        }
        if (path.size() == 1) {
            into.setField(field, from.getField(field));
        } else {
            copy((Message) from.getField(field), into.getFieldBuilder(field), path.subList(1, path.size()));
        }
    }

    private static void clear(Message.Builder message, List<FieldDescriptor> path) {
        FieldDescriptor field = path.get(0);
        if (path.size() == 1) {
            message.clearField(field);
        } else if (message.hasField(field)) {
            clear(message.getFieldBuilder(field), path.subList(1, path.size()));
        }
    }

    private static List<FieldDescriptor> fieldsOf(String path) {
        List<FieldDescriptor> fields = new ArrayList<>();
        Descriptor type = StreamSettings.getDescriptor();
        for (int start = 0; ; ) {
            int dot = path.indexOf('.', start);
            String name = path.substring(start, dot < 0 ? path.length() : dot);
            FieldDescriptor field = type.findFieldByName(name);
            if (field == null) {
                List<String> known =
                        type.getFields().stream().map(FieldDescriptor::getName).toList();
                throw wrongPath(path, Names.quote(name) + " is not one of " + known);
            }
            fields.add(field);
            if (dot < 0) {
                return fields;
            }
            if (!hasFields(field)) {
                throw wrongPath(path, name + " can only be replaced whole");
            }
            type = field.getMessageType();
            start = dot + 1;
        }
    }

    private static MalformedException wrongPath(String path, String cause) {
        return new MalformedException("update_mask: in " + Names.quote(path) + ", " + cause);
    }
}
