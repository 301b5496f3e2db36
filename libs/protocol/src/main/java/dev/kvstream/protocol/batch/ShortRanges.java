package dev.kvstream.protocol.batch;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;

/** Compares a few dozen bytes with overlapping loads. For so few, a loop or a call of the JDK's comparison costs more. */
final class ShortRanges {
    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    private ShortRanges() {}

    static boolean areEqual(byte[] a, int aStart, byte[] b, int bStart, int length) {
        if (length < 8 || length > 48) {
            return Arrays.equals(a, aStart, aStart + length, b, bStart, bStart + length);
        }
        long difference = xor(a, aStart, b, bStart) | xor(a, aStart + length - 8, b, bStart + length - 8);
        if (length > 16) {
            difference |= xor(a, aStart + 8, b, bStart + 8) | xor(a, aStart + length - 16, b, bStart + length - 16);
        }
        if (length > 32) {
            difference |= xor(a, aStart + 16, b, bStart + 16) | xor(a, aStart + 24, b, bStart + 24);
        }
        return difference == 0;
    }

    private static long xor(byte[] a, int aOffset, byte[] b, int bOffset) {
        return (long) LONGS.get(a, aOffset) ^ (long) LONGS.get(b, bOffset);
    }
}
