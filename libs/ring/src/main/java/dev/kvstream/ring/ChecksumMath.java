package dev.kvstream.ring;

/** Joins CRC32C checksums, so that a payload whose own checksum is known need not be read again. */
final class ChecksumMath {
    /** The Castagnoli polynomial. As in the checksum itself, the highest bit is the constant term. */
    private static final int POLYNOMIAL = 0x82F6_3B78;

    private static final int ONE = Integer.MIN_VALUE;

    /** For each byte of a length, and each value of that byte: x to the power of that many bytes' bits. */
    private static final int[][] POWERS = new int[Integer.BYTES][256];

    static {
        int step = ONE >>> Byte.SIZE;
        for (int[] powers : POWERS) {
            powers[0] = ONE;
            for (int i = 1; i < powers.length; i++) {
                powers[i] = multiply(powers[i - 1], step);
            }
            step = multiply(powers[powers.length - 1], step);
        }
    }

    private ChecksumMath() {}

    /** The checksum of two runs of bytes, one after the other, from the checksum of each. */
    static int concatenate(int first, int second, int secondLength) {
        int shifted = first;
        for (int place = 0, left = secondLength; left != 0; place++, left >>>= Byte.SIZE) {
            shifted = multiply(shifted, POWERS[place][left & 0xFF]);
        }
        return shifted ^ second;
    }

    private static int multiply(int a, int b) {
        int product = 0;
        for (int terms = a, power = b; terms != 0; terms <<= 1) {
            product ^= power & (terms >> 31);
            power = (power >>> 1) ^ (POLYNOMIAL & -(power & 1));
        }
        return product;
    }
}
