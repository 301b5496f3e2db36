package dev.kvstream.protocol.convert;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessageFormat;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.value.ValueType;

/** Checks and reads the values of {@link AdditionalKeys}. A scan has already checked their structure and depth. */
final class KeyValues {
    @FunctionalInterface
    private interface Reader<T> {
        T read(MessageUnpacker in) throws IOException;
    }

    private KeyValues() {}

    static ValueType typeOf(byte[] value) {
        return MessageFormat.valueOf(value[0]).getValueType();
    }

    /** Whether it is a list of lists of integers. There is one for each hash, so they have the same bound. */
    static boolean isLookahead(byte[] value) {
        return read(
                value,
                in -> isList(
                        in,
                        Limits.MAX_LISTED,
                        block -> isList(block, Integer.MAX_VALUE, it -> skip(it) == ValueType.INTEGER)));
    }

    /** Whether it is free of extension types and of map keys that are not strings. */
    static boolean isPlain(byte[] value) {
        return read(value, KeyValues::isNextPlain);
    }

    static @Nullable String text(byte[] value) {
        return typeOf(value) == ValueType.STRING ? read(value, MessageUnpacker::unpackString) : null;
    }

    static List<Tokens> lookahead(byte[] value) {
        return read(value, in -> {
            List<Tokens> blocks = new ArrayList<>();
            for (int left = in.unpackArrayHeader(); left > 0; left--) {
                long[] ids = new long[in.unpackArrayHeader()];
                for (int i = 0; i < ids.length; i++) {
                    ids[i] = in.getNextFormat() == MessageFormat.UINT64
                            ? in.unpackBigInteger().longValue()
                            : in.unpackLong();
                }
                blocks.add(Tokens.of(ids));
            }
            return blocks;
        });
    }

    private static boolean isNextPlain(MessageUnpacker in) throws IOException {
        return switch (in.getNextFormat().getValueType()) {
            case ARRAY -> all(in.unpackArrayHeader(), in, KeyValues::isNextPlain);
            case MAP -> all(in.unpackMapHeader(), in, entry -> skip(entry) == ValueType.STRING && isNextPlain(entry));
            default -> skip(in) != ValueType.EXTENSION;
        };
    }

    private static boolean isList(MessageUnpacker in, int maxSize, Reader<Boolean> isElement) throws IOException {
        int size = in.getNextFormat().getValueType() == ValueType.ARRAY ? in.unpackArrayHeader() : -1;
        return size >= 0 && size <= maxSize && all(size, in, isElement);
    }

    private static boolean all(int count, MessageUnpacker in, Reader<Boolean> test) throws IOException {
        for (int i = 0; i < count; i++) {
            if (!test.read(in)) {
                return false;
            }
        }
        return true;
    }

    /** Reads past the next value, and returns its type. */
    private static ValueType skip(MessageUnpacker in) throws IOException {
        ValueType type = in.getNextFormat().getValueType();
        in.skipValue();
        return type;
    }

    private static <T> T read(byte[] value, Reader<T> reader) {
        try (MessageUnpacker in = MessagePack.newDefaultUnpacker(value)) {
            return reader.read(in);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
