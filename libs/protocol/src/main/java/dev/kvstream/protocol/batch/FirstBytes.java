package dev.kvstream.protocol.batch;

import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessageFormat;
import org.msgpack.value.ValueType;

/** What the first byte of a MessagePack value says about it. */
final class FirstBytes {
    private static final @Nullable ValueType[] TYPES = IntStream.range(0, 256)
            .mapToObj(first ->
                    first == 0xC1 ? null : MessageFormat.valueOf((byte) first).getValueType())
            .toArray(ValueType[]::new);

    private static final int[] WIDTHS =
            IntStream.range(0, 256).map(FirstBytes::computeWidth).toArray();

    private FirstBytes() {}

    /** Null for the one byte that is never used. */
    static @Nullable ValueType typeOf(byte first) {
        return TYPES[first & 0xFF];
    }

    /** How many bytes the value has, or 0 if its first byte does not say. */
    static int widthOf(byte first) {
        return WIDTHS[first & 0xFF];
    }

    private static int computeWidth(int first) {
        if (first < 0x80 || first >= 0xE0) {
            return 1;
        }
        if (first >= 0xA0 && first < 0xC0) {
            return 1 + (first & 0x1F);
        }
        return switch (first) {
            case 0xC0, 0xC2, 0xC3 -> 1;
            case 0xCC, 0xD0 -> 1 + Byte.BYTES;
            case 0xCD, 0xD1 -> 1 + Short.BYTES;
            case 0xCA, 0xCE, 0xD2 -> 1 + Integer.BYTES;
            case 0xCB, 0xCF, 0xD3 -> 1 + Long.BYTES;
            default -> 0;
        };
    }
}
