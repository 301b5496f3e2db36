package dev.kvstream.protocol.event;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePacker;

/** An engine event's fields in array order, written as an array or as a map. */
final class EventFields {
    private static final int MAX_FIELDS = 16;

    /** Each tag and key as UTF-8. They are constants of the events, so there are only a few. */
    private static final Map<String, byte[]> PACKED_NAMES = new ConcurrentHashMap<>();

    private final String tag;
    private final String[] names = new String[MAX_FIELDS];
    private final @Nullable Object[] values = new Object[MAX_FIELDS];
    private int count;

    /** A bit for each field that the map form leaves out. */
    private int omitted;

    EventFields(String tag) {
        this.tag = tag;
    }

    EventFields add(String name, @Nullable Object value) {
        names[count] = name;
        values[count++] = value;
        return this;
    }

    /** A field that the map form leaves out when it is unset. */
    EventFields addOptional(String name, @Nullable Object value) {
        omitted |= value == null ? 1 << count : 0;
        return add(name, value);
    }

    void packAsArray(MessagePacker packer) throws IOException {
        packName(packer.packArrayHeader(1 + count), tag);
        for (int i = 0; i < count; i++) {
            pack(packer, values[i]);
        }
    }

    void packAsMap(MessagePacker packer) throws IOException {
        packName(packer.packMapHeader(1 + count - Integer.bitCount(omitted)), "type");
        packName(packer, tag);
        for (int i = 0; i < count; i++) {
            if ((omitted & (1 << i)) == 0) {
                packName(packer, names[i]);
                pack(packer, values[i]);
            }
        }
    }

    private static void packName(MessagePacker packer, String name) throws IOException {
        byte[] encoded = PACKED_NAMES.get(name);
        if (encoded == null) {
            encoded = name.getBytes(UTF_8);
            PACKED_NAMES.put(name, encoded);
        }
        packer.packRawStringHeader(encoded.length).writePayload(encoded);
    }

    private static void pack(MessagePacker packer, @Nullable Object value) throws IOException {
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
