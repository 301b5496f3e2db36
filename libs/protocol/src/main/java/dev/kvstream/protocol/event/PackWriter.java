package dev.kvstream.protocol.event;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePack.Code;
import org.msgpack.core.MessagePacker;

/**
 * Writes MessagePack straight into an array that grows. Every value takes its shortest form, so the bytes are those that
 * msgpack-core writes by default. It is for one thread.
 */
public final class PackWriter {
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);
    private static final int MAX_INTEGER_BYTES = 1 + Long.BYTES;
    private static final int SHORT_TEXT_CHARS = 32;
    private static final int INTEGERS_PER_RESERVATION = 1024;

    /** By the leading zeros of an unsigned 32-bit integer: its first byte, at the top of a long, and its whole length. */
    private static final long[] U32_CODES = new long[Integer.SIZE + 1];

    private static final int[] U32_LENGTHS = new int[Integer.SIZE + 1];

    static {
        for (int zeros = 0; zeros <= Integer.SIZE; zeros++) {
            int bits = Integer.SIZE - zeros;
            long code = bits < 8 ? 0 : bits == 8 ? Code.UINT8 : bits <= 16 ? Code.UINT16 : Code.UINT32;
            U32_CODES[zeros] = code << (Long.SIZE - Byte.SIZE);
            U32_LENGTHS[zeros] = bits < 8 ? 1 : bits == 8 ? 2 : bits <= 16 ? 3 : 5;
        }
    }

    private byte[] bytes;
    private int size;

    public PackWriter(int capacityBytes) {
        this.bytes = new byte[capacityBytes];
    }

    /** Gives a packer what the writing produces. */
    static void pack(MessagePacker packer, Consumer<PackWriter> writing) throws IOException {
        PackWriter out = new PackWriter(256);
        writing.accept(out);
        packer.writePayload(out.bytes, 0, out.size);
    }

    /** The writer's own array, which starts with what was written. It is valid until the next write. */
    public byte[] array() {
        return bytes;
    }

    public int size() {
        return size;
    }

    public void clear() {
        size = 0;
    }

    /** Appends bytes that are MessagePack already. */
    public PackWriter raw(byte[] packed) {
        reserve(packed.length);
        System.arraycopy(packed, 0, bytes, size, packed.length);
        size += packed.length;
        return this;
    }

    PackWriter nil() {
        return code(Code.NIL);
    }

    PackWriter arrayHeader(int elements) {
        return elements < 16 ? code(Code.FIXARRAY_PREFIX | elements) : wideHeader(Code.ARRAY16, elements);
    }

    PackWriter mapHeader(int entries) {
        return entries < 16 ? code(Code.FIXMAP_PREFIX | entries) : wideHeader(Code.MAP16, entries);
    }

    PackWriter integer(long value) {
        if (value >= 0) {
            return unsigned(value);
        }
        if (value >= -32) {
            return code((int) value);
        }
        if (value >= Short.MIN_VALUE) {
            return value >= Byte.MIN_VALUE ? coded(Code.INT8, value, 1) : coded(Code.INT16, value, 2);
        }
        return value >= Integer.MIN_VALUE ? coded(Code.INT32, value, 4) : coded(Code.INT64, value, 8);
    }

    PackWriter integerOrNil(@Nullable Long value) {
        return value == null ? nil() : integer(value);
    }

    /** Writes all 64 bits as an integer with no sign. */
    PackWriter unsigned(long value) {
        if (value >>> Integer.SIZE != 0) {
            return coded(Code.UINT64, value, 8);
        }
        reserve(Long.BYTES);
        size = putU32(bytes, size, value);
        return this;
    }

    /** Writes the integers one after another, with no header. */
    void integers(long[] values) {
        for (int i = 0; i < values.length; ) {
            int end = Math.min(values.length, i + INTEGERS_PER_RESERVATION);
            reserve((end - i) * MAX_INTEGER_BYTES);
            byte[] into = bytes;
            int at = size;
            for (; i < end && values[i] >>> Integer.SIZE == 0; i++) {
                at = putU32(into, at, values[i]);
            }
            size = at;
            if (i < end) {
                integer(values[i++]);
            }
        }
    }

    PackWriter text(String text) {
        if (text.length() < SHORT_TEXT_CHARS && putShortAscii(text)) {
            return this;
        }
        byte[] encoded = text.getBytes(UTF_8);
        return encoded.length < 32
                ? code(Code.FIXSTR_PREFIX | encoded.length).raw(encoded)
                : byteHeader(Code.STR8, encoded.length).raw(encoded);
    }

    PackWriter textOrNil(@Nullable String text) {
        return text == null ? nil() : text(text);
    }

    PackWriter binary(byte[] value) {
        return byteHeader(Code.BIN8, value.length).raw(value);
    }

    /** Token ids vary in length at random, so this has no branch to mispredict. It overwrites eight bytes. */
    private static int putU32(byte[] into, int at, long value) {
        int zeros = Integer.numberOfLeadingZeros((int) value);
        int length = U32_LENGTHS[zeros];
        LONGS.set(into, at, U32_CODES[zeros] | (value << (Long.SIZE - length * Byte.SIZE)));
        return at + length;
    }

    /** Returns false, having written nothing, if the text is not ASCII. */
    private boolean putShortAscii(String text) {
        int length = text.length();
        reserve(1 + length);
        int usedBits = 0;
        for (int i = 0; i < length; i++) {
            char next = text.charAt(i);
            usedBits |= next;
            bytes[size + 1 + i] = (byte) next;
        }
        if (usedBits >= 0x80) {
            return false;
        }
        bytes[size] = (byte) (Code.FIXSTR_PREFIX | length);
        size += 1 + length;
        return true;
    }

    /** The codes for lengths of 8, 16 and 32 bits are consecutive. */
    private PackWriter byteHeader(int code8, int length) {
        return length < 1 << 8 ? coded(code8, length, 1) : wideHeader(code8 + 1, length);
    }

    private PackWriter wideHeader(int code16, int length) {
        return length < 1 << 16 ? coded(code16, length, 2) : coded(code16 + 1, length, 4);
    }

    private PackWriter code(int code) {
        reserve(1);
        bytes[size++] = (byte) code;
        return this;
    }

    private PackWriter coded(int code, long value, int valueBytes) {
        reserve(MAX_INTEGER_BYTES);
        bytes[size] = (byte) code;
        LONGS.set(bytes, size + 1, value << (Long.SIZE - valueBytes * Byte.SIZE));
        size += 1 + valueBytes;
        return this;
    }

    private void reserve(int more) {
        if (more > bytes.length - size) {
            bytes = Arrays.copyOf(bytes, Math.max(Math.addExact(size, more), 2 * bytes.length));
        }
    }
}
