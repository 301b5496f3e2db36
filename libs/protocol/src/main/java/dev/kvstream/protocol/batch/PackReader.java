package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.event.Packed;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Objects;
import org.msgpack.core.MessageFormatException;
import org.msgpack.value.ValueType;

/**
 * Reads MessagePack straight from an array. Every event passes through it several times, and msgpack-core's reader
 * allocates a buffer for its first string and an object for a large hash. Reading past the array's end throws
 * {@link IndexOutOfBoundsException}.
 */
public final class PackReader {
    private static final VarHandle SHORTS = MethodHandles.byteArrayViewVarHandle(short[].class, ByteOrder.BIG_ENDIAN);
    private static final VarHandle INTS = MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.BIG_ENDIAN);
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);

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
        ValueType type = FirstBytes.typeOf(bytes[at]);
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
        boolean same = length <= bytes.length - at && ShortRanges.areEqual(bytes, at, other, start, length);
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
        return TokenLists.skip(bytes, this, most);
    }

    /** Passes over an integer of eight bytes, as nearly every hash is, and says whether there was one. */
    boolean skipLongHash() {
        return skipLongAfter(0);
    }

    /** As {@link #skipLongHash}, for a list of exactly one. */
    boolean skipListOfOneHash() {
        return bytes[at] == (byte) 0x91 && skipLongAfter(1);
    }

    /** The eight bytes before the position. */
    long lastLong() {
        return (long) LONGS.get(bytes, at - Long.BYTES);
    }

    private boolean skipLongAfter(int offset) {
        boolean found = bytes[at + offset] == (byte) 0xCF || bytes[at + offset] == (byte) 0xD3;
        if (found) {
            advance(offset + 1 + Long.BYTES);
        }
        return found;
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
        TokenLists.read(bytes, this, into, count);
    }

    /** The next value as its bytes. */
    Packed packed() {
        int start = at;
        skip(0);
        return Packed.copyOf(bytes, start, at - start);
    }

    /** Reads past a value that is inside {@code depth} containers, allocating nothing for it. */
    public void skip(int depth) {
        int width = FirstBytes.widthOf(bytes[at]);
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
