package dev.kvstream.protocol;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import java.io.IOException;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.msgpack.core.MessagePacker;

/** MessagePack from plain values, for writing odd input by hand. */
public final class Pack {
    private Pack() {}

    public static List<Object> list(Object... values) {
        return Arrays.asList(values);
    }

    public static Map<Object, Object> map(Object... keysAndValues) {
        Map<Object, Object> map = new LinkedHashMap<>();
        for (int i = 0; i < keysAndValues.length; i += 2) {
            map.put(keysAndValues[i], keysAndValues[i + 1]);
        }
        return map;
    }

    public static KvBatch batch(Object... events) {
        return KvBatch.scan(bytes(list(1.5, list(events))));
    }

    public static byte[] bytes(Object value) {
        return BatchWriter.pack(packer -> pack(packer, value));
    }

    private static void pack(MessagePacker packer, Object value) throws IOException {
        if (value instanceof List<?> list) {
            packer.packArrayHeader(list.size());
            for (Object item : list) {
                pack(packer, item);
            }
        } else if (value instanceof Map<?, ?> map) {
            packer.packMapHeader(map.size());
            for (Map.Entry<?, ?> entry : map.entrySet()) {
                pack(packer, entry.getKey());
                pack(packer, entry.getValue());
            }
        } else if (value instanceof String text) {
            packer.packString(text);
        } else if (value instanceof Double number) {
            packer.packDouble(number);
        } else if (value instanceof Number number) {
            packer.packLong(number.longValue());
        } else {
            packer.packNil();
        }
    }
}
