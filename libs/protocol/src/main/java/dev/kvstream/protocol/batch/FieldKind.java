package dev.kvstream.protocol.batch;

import java.io.IOException;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.value.ValueType;

/** What a known field may hold. Nil is always unset, and so is an empty string in place of a number or a list. */
public enum FieldKind {
    TEXT("a string"),
    U32("an integer from 0 to 4294967295"),
    INTEGER("an integer"),
    HASH("a 64-bit integer or a binary hash"),
    HASHES("a list of 64-bit integers or binary hashes"),
    U32_TOKENS("a list of integers from 0 to 4294967295"),
    TOKENS("a list of integers, or of pairs of integers"),
    REPLICAS("a list of replicas"),
    ANY("any value");

    private static final long MAX_U32 = 0xFFFF_FFFFL;

    private final String description;

    FieldKind(String description) {
        this.description = description;
    }

    public String description() {
        return description;
    }

    /** Reads past one value that is inside {@code depth} containers, and says whether it is of this kind. */
    boolean consume(MessageUnpacker in, int depth) throws IOException {
        ValueType type = in.getNextFormat().getValueType();
        if (type == ValueType.STRING) {
            return Values.skipString(in) == 0 || this == TEXT || this == ANY;
        }
        if (type == ValueType.INTEGER && (this == U32 || this == INTEGER)) {
            return consumeInteger(in, this == U32);
        }
        if (type == ValueType.ARRAY && (this == HASHES || this == U32_TOKENS || this == TOKENS)) {
            return consumeList(in, depth + 1);
        }
        Values.skip(in, depth);
        return type == ValueType.NIL
                || this == ANY
                || (this == HASH && isHash(type))
                || (this == REPLICAS && type == ValueType.ARRAY);
    }

    private boolean consumeList(MessageUnpacker in, int depth) throws IOException {
        int size = in.unpackArrayHeader();
        boolean good = true;
        int pairs = 0;
        for (int i = 0; i < size; i++) {
            ValueType type = in.getNextFormat().getValueType();
            if (type == ValueType.INTEGER && this != HASHES) {
                good &= consumeInteger(in, this == U32_TOKENS);
            } else if (type == ValueType.ARRAY && this == TOKENS) {
                good &= consumePair(in, depth + 1);
                pairs++;
            } else {
                Values.skip(in, depth);
                good &= this == HASHES && isHash(type);
            }
        }
        return good && (pairs == 0 || pairs == size);
    }

    private static boolean consumePair(MessageUnpacker in, int depth) throws IOException {
        int size = in.unpackArrayHeader();
        boolean good = size == 2;
        for (int i = 0; i < size; i++) {
            good &= in.getNextFormat().getValueType() == ValueType.INTEGER;
            Values.skip(in, depth);
        }
        return good;
    }

    private static boolean consumeInteger(MessageUnpacker in, boolean u32) throws IOException {
        long value = Values.readBits(in);
        return !u32 || (value >= 0 && value <= MAX_U32);
    }

    private static boolean isHash(ValueType type) {
        return type == ValueType.INTEGER || type == ValueType.BINARY;
    }
}
