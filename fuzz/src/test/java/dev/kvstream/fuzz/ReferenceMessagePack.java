package dev.kvstream.fuzz;

import dev.kvstream.protocol.Limits;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.msgpack.core.MessageFormat;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessagePackException;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.value.ValueType;

/** Reads the structure of MessagePack with msgpack-core, as a reference for kvstream's own reader. */
final class ReferenceMessagePack {
    private ReferenceMessagePack() {}

    /** Splits bytes into the whole values that they start with. */
    static List<byte[]> values(byte[] bytes, int offset) {
        List<byte[]> values = new ArrayList<>();
        MessageUnpacker in = MessagePack.newDefaultUnpacker(bytes, offset, bytes.length - offset);
        try {
            while (in.hasNext()) {
                int start = offset + (int) in.getTotalReadBytes();
                skip(in, 0);
                values.add(Arrays.copyOfRange(bytes, start, offset + (int) in.getTotalReadBytes()));
            }
        } catch (IOException | MessagePackException notWhole) {
            // The values so far are the answer.
        }
        return values;
    }

    /** The bytes of each event, or nothing unless the payload is one value of the form {@code [number, [...], ...]}. */
    static Optional<List<byte[]>> eventsOf(byte[] payload) throws IOException {
        List<byte[]> values = values(payload, 0);
        if (values.isEmpty() || values.get(0).length < payload.length || typeOf(payload) != ValueType.ARRAY) {
            return Optional.empty();
        }
        List<byte[]> fields = elementsOf(payload);
        return fields.size() >= 2 && typeOf(fields.get(0)).isNumberType() && typeOf(fields.get(1)) == ValueType.ARRAY
                ? Optional.of(elementsOf(fields.get(1)))
                : Optional.empty();
    }

    private static ValueType typeOf(byte[] value) {
        return MessageFormat.valueOf(value[0]).getValueType();
    }

    private static List<byte[]> elementsOf(byte[] array) throws IOException {
        MessageUnpacker in = MessagePack.newDefaultUnpacker(array);
        in.unpackArrayHeader();
        return values(array, (int) in.getTotalReadBytes());
    }

    /** The library's own skipValue has no bound on depth, and its count of values can overflow. */
    private static void skip(MessageUnpacker in, int depth) throws IOException {
        ValueType type = in.getNextFormat().getValueType();
        if (type == ValueType.EXTENSION) {
            for (int left = in.unpackExtensionTypeHeader().getLength(); left > 0; left--) {
                in.readPayload(1);
            }
        } else if (type != ValueType.ARRAY && type != ValueType.MAP) {
            in.skipValue();
        } else if (depth >= Limits.MAX_DEPTH) {
            throw new MessagePackException("The nesting is too deep");
        } else {
            long count = type == ValueType.MAP ? 2L * in.unpackMapHeader() : in.unpackArrayHeader();
            for (long i = 0; i < count; i++) {
                skip(in, depth + 1);
            }
        }
    }
}
