package dev.kvstream.protocol.batch;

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
    boolean consume(PackReader in, int depth) {
        ValueType type = in.type();
        if (type == ValueType.STRING) {
            boolean unset = in.isEmptyText();
            in.skip(depth);
            return unset || this == TEXT || this == ANY;
        }
        if (type == ValueType.INTEGER && (this == U32 || this == INTEGER)) {
            return consumeInteger(in, this == U32);
        }
        if (type == ValueType.ARRAY && (this == HASHES || this == U32_TOKENS || this == TOKENS)) {
            return consumeList(in, depth + 1);
        }
        in.skip(depth);
        return type == ValueType.NIL
                || this == ANY
                || (this == HASH && isHash(type))
                || (this == REPLICAS && type == ValueType.ARRAY);
    }

    private boolean consumeList(PackReader in, int depth) {
        int size = in.size();
        boolean good = true;
        int pairs = 0;
        for (int i = this == HASHES ? 0 : in.skipU32s(size); i < size; i++) {
            ValueType type = in.type();
            if (type == ValueType.INTEGER && this != HASHES) {
                good &= consumeInteger(in, this == U32_TOKENS);
            } else if (type == ValueType.ARRAY && this == TOKENS) {
                good &= consumePair(in, depth + 1);
                pairs++;
            } else {
                in.skip(depth);
                good &= this == HASHES && isHash(type);
            }
        }
        return good && (pairs == 0 || pairs == size);
    }

    private static boolean consumePair(PackReader in, int depth) {
        int size = in.size();
        boolean good = size == 2;
        for (int i = 0; i < size; i++) {
            good &= in.type() == ValueType.INTEGER;
            in.skip(depth);
        }
        return good;
    }

    private static boolean consumeInteger(PackReader in, boolean u32) {
        long value = in.bits();
        return !u32 || (value >= 0 && value <= MAX_U32);
    }

    private static boolean isHash(ValueType type) {
        return type == ValueType.INTEGER || type == ValueType.BINARY;
    }
}
