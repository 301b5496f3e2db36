package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.event.Packed;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessageFormat;
import org.msgpack.core.MessageFormatException;
import org.msgpack.value.ValueType;

/**
 * Reads MessagePack straight from an array. Every event passes through it several times, and msgpack-core's reader
 * allocates a buffer for its first string and an object for a large hash. Reading past the array's end throws {@link IndexOutOfBoundsException}.
 */
public final class PackReader {
    private static final VarHandle SHORTS = MethodHandles.byteArrayViewVarHandle(short[].class, ByteOrder.BIG_ENDIAN);
    private static final VarHandle INTS = MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.BIG_ENDIAN);
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);

    /** By a value's first byte; null for the one that is never used. */
    private static final @Nullable ValueType[] TYPES = IntStream.range(0, 256)
            .mapToObj(first ->
                    first == 0xC1 ? null : MessageFormat.valueOf((byte) first).getValueType())
            .toArray(ValueType[]::new);

    /** How many bytes a value has, by its first. */
    private static final int[] WIDTHS =
            IntStream.range(0, 256).map(PackReader::widthOf).toArray();

    private static final int MAX_NAME_BYTES = 1024;

    private final byte[] bytes;
    private int at;

    PackReader(byte[] bytes, int offset) {
        this.bytes = bytes;
        this.at = offset;
    }

    public int position() {
        return at;
    }

    /** That of the next value. */
    public ValueType type() {
        ValueType type = TYPES[bytes[at] & 0xFF];
        if (type == null) {
            throw new MessageFormatException("byte " + at + " starts no value");
        }
        return type;
    }

    /** Passes over the next value unless it has that type. */
    public boolean nextIs(ValueType type) {
        if (type() == type) {
            return true;
        }
        skip(0);
        return false;
    }

    /** Whether the next value is an integer that a negative long stands for. */
    public boolean isOver63Bits() {
        return bytes[at] == (byte) 0xCF && bytes[at + 1] < 0;
    }

    /** Whether the next value is a string with nothing in it, in the shortest form. */
    boolean isEmptyText() {
        return bytes[at] == (byte) 0xA0;
    }

    /** The elements of an array, or the entries of a map. */
    public int size() {
        int first = u8();
        return first < 0xA0 ? first & 0x0F : first == 0xDC || first == 0xDE ? u16() : length();
    }

    /** As {@link #size}, without moving. */
    int peekSize() {
        int start = at;
        int size = size();
        at = start;
        return size;
    }

    /** An integer's 64 bits, whether it was sent signed or unsigned. */
    public long bits() {
        int first = bytes[at++];
        if (first >= -32) {
            return first;
        }
        return switch (first & 0xFF) {
            case 0xCC -> u8();
            case 0xCD -> u16();
            case 0xCE -> Integer.toUnsignedLong(i32());
            case 0xD0 -> (byte) u8();
            case 0xD1 -> (short) u16();
            case 0xD2 -> i32();
            default -> i64();
        };
    }

    public double floating() {
        return u8() == 0xCA ? Float.intBitsToFloat(i32()) : Double.longBitsToDouble(i64());
    }

    public boolean truth() {
        return u8() == 0xC3;
    }

    public String text() {
        int length = byteCount();
        return Word.textOf(bytes, advance(length), length);
    }

    /** Those of a binary value; of an extension, its type and then its data. */
    public byte[] binary() {
        int start = advance(byteCount());
        return Arrays.copyOfRange(bytes, start, at);
    }

    /** A tag or a key that is inside {@code depth} containers; anything but a short string is passed over and gives "". */
    Word name(int depth) {
        if (type() != ValueType.STRING) {
            skip(depth);
            return Word.EMPTY;
        }
        int length = byteCount();
        int start = advance(length);
        return length > MAX_NAME_BYTES ? Word.EMPTY : Word.of(bytes, start, length);
    }

    /** Passes over the next bytes if they are the same as those. */
    boolean skipIfSame(byte[] other, int start, int length) {
        boolean same =
                length <= bytes.length - at && Arrays.equals(bytes, at, at + length, other, start, start + length);
        at += same ? length : 0;
        return same;
    }

    void returnTo(int position) {
        at = position;
    }

    /** Passes over a nil, and says whether there was one. */
    boolean skipNil() {
        boolean nil = bytes[at] == (byte) 0xC0;
        at += nil ? 1 : 0;
        return nil;
    }

    /** Passes over up to that many unsigned integers of at most 32 bits, as tokens are, and returns how many there were. */
    int skipU32s(int most) {
        int end = at;
        int count = 0;
        for (; count < most; count++) {
            int first = bytes[end];
            if (first == (byte) 0xCD) {
                end += 1 + Short.BYTES;
            } else if (first == (byte) 0xCE) {
                end += 1 + Integer.BYTES;
            } else if (first >= 0) {
                end++;
            } else if (first == (byte) 0xCC) {
                end += 1 + Byte.BYTES;
            } else {
                break;
            }
        }
        advance(end - at);
        return count;
    }

    /** The bits of an integer hash, or the last eight bytes of a binary one. */
    long hashBits() {
        if (type() != ValueType.BINARY) {
            return bits();
        }
        int start = advance(byteCount());
        long bits = 0;
        for (int i = Math.max(start, at - Long.BYTES); i < at; i++) {
            bits = bits << Byte.SIZE | (bytes[i] & 0xFF);
        }
        return bits;
    }

    /** Reads that many integers, which come in lists of two, into the start of the array. */
    void readPairs(long[] into, int count) {
        for (int i = 0; i < count; i += 2) {
            size();
            into[i] = bits();
            into[i + 1] = bits();
        }
    }

    /** Reads that many integers into the start of the array. */
    void readIntegers(long[] into, int count) {
        int next = at;
        for (int i = 0; i < count; i++) {
            if (bytes[next] == (byte) 0xCD) {
                into[i] = (short) SHORTS.get(bytes, next + 1) & 0xFFFF;
                next += 1 + Short.BYTES;
            } else {
                at = next;
                into[i] = bits();
                next = at;
            }
        }
        at = next;
    }

    /** The next value as its bytes. */
    Packed packed() {
        int start = at;
        skip(0);
        return Packed.copyOf(bytes, start, at - start);
    }

    /** Reads past a value that is inside {@code depth} containers, allocating nothing for it. */
    public void skip(int depth) {
        int width = WIDTHS[bytes[at] & 0xFF];
        if (width > 0) {
            advance(width);
        } else {
            skipCounted(depth);
        }
    }

    private void skipCounted(int depth) {
        ValueType type = type();
        if (type == ValueType.ARRAY || type == ValueType.MAP) {
            skipInside(depth, type == ValueType.MAP ? 2 : 1);
        } else {
            advance(byteCount());
        }
    }

    /** 0 if the first byte does not say. */
    private static int widthOf(int first) {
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

    private void skipInside(int depth, long valuesPerItem) {
        if (depth >= Limits.MAX_DEPTH) {
            throw new MalformedException("nesting is deeper than " + Limits.MAX_DEPTH + " at byte " + at);
        }
        for (long left = valuesPerItem * size(); left > 0; left--) {
            skip(depth + 1);
        }
    }

    private int byteCount() {
        int first = u8();
        if (first < 0xC0) {
            return first & 0x1F;
        }
        return switch (first) {
            case 0xC4, 0xD9 -> u8();
            case 0xC5, 0xDA -> u16();
            case 0xC6, 0xDB -> length();
            case 0xC7 -> 1 + u8();
            case 0xC8 -> 1 + u16();
            case 0xC9 -> 1 + length();
            default -> 1 + (1 << (first - 0xD4));
        };
    }

    private int length() {
        int length = i32();
        if (length < 0) {
            throw new MessageFormatException("a length is past 2^31");
        }
        return length;
    }

    /** Returns where it was. */
    int advance(int length) {
        int start = Objects.checkFromIndexSize(at, length, bytes.length);
        at += length;
        return start;
    }

    private int u8() {
        return bytes[at++] & 0xFF;
    }

    private int u16() {
        at += Short.BYTES;
        return (short) SHORTS.get(bytes, at - Short.BYTES) & 0xFFFF;
    }

    private int i32() {
        at += Integer.BYTES;
        return (int) INTS.get(bytes, at - Integer.BYTES);
    }

    private long i64() {
        at += Long.BYTES;
        return (long) LONGS.get(bytes, at - Long.BYTES);
    }
}
