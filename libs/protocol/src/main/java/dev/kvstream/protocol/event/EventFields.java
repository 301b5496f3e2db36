package dev.kvstream.protocol.event;

import java.io.IOException;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;

/** An engine event's fields in array order, written as an array or as a map. */
final class EventFields {
    private final String tag;
    private final Map<String, @Nullable Object> fields = new LinkedHashMap<>();
    private final Set<String> omitted = new HashSet<>();

    EventFields(String tag) {
        this.tag = tag;
    }

    EventFields add(String name, @Nullable Object value) {
        fields.put(name, value);
        return this;
    }

    /** A field that the map form leaves out when it is unset. */
    EventFields addOptional(String name, @Nullable Object value) {
        if (value == null) {
            omitted.add(name);
        }
        return add(name, value);
    }

    void packAsArray(MessagePacker packer) throws IOException {
        packer.packArrayHeader(1 + fields.size()).packString(tag);
        for (Object value : fields.values()) {
            pack(packer, value);
        }
    }

    void packAsMap(MessagePacker packer) throws IOException {
        packer.packMapHeader(1 + fields.size() - omitted.size());
        packer.packString("type").packString(tag);
        for (Map.Entry<String, @Nullable Object> field : fields.entrySet()) {
            if (!omitted.contains(field.getKey())) {
                pack(packer.packString(field.getKey()), field.getValue());
            }
        }
    }

    static void pack(MessagePacker packer, @Nullable Object value) throws IOException {
        if (value == null) {
            packer.packNil();
        } else if (value instanceof String text) {
            packer.packString(text);
        } else if (value instanceof Long number) {
            packer.packLong(number);
        } else if (value instanceof BlockHash hash) {
            hash.pack(packer);
        } else if (value instanceof Tokens tokens) {
            tokens.pack(packer);
        } else if (value instanceof Packed packed) {
            packed.pack(packer);
        } else {
            List<?> items = (List<?>) value;
            packer.packArrayHeader(items.size());
            for (Object item : items) {
                pack(packer, item);
            }
        }
    }
}
