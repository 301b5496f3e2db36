package dev.kvstream.ring;

/** The sizes of a ring's descriptor table and payload buffer, each a power of two. */
public record RingGeometry(int descriptors, long payloadBytes) {
    public static final long MIN_PAYLOAD_BYTES = 4096;
    public static final long MAX_PAYLOAD_BYTES = 64L << 30;

    private static final int MIN_DESCRIPTORS = 16;
    static final int MAX_DESCRIPTORS = 1 << 24;
    private static final int BYTES_PER_DESCRIPTOR = 512;
    private static final int MAX_TRANSACTION_BYTES = 256 << 20;

    public RingGeometry {
        if (Integer.bitCount(descriptors) != 1 || descriptors < MIN_DESCRIPTORS || descriptors > MAX_DESCRIPTORS) {
            throw new IllegalArgumentException(
                    "descriptors must be a power of two from 16 to 2^24, not " + descriptors);
        }
        if (Long.bitCount(payloadBytes) != 1 || payloadBytes < MIN_PAYLOAD_BYTES || payloadBytes > MAX_PAYLOAD_BYTES) {
            throw new IllegalArgumentException("the size must be a power of two from 4K to 64G, not " + payloadBytes);
        }
    }

    /** A ring of at least that many payload bytes, with a descriptor for every 512. */
    public static RingGeometry ofSize(long bytes) {
        if (bytes < MIN_PAYLOAD_BYTES || bytes > MAX_PAYLOAD_BYTES) {
            throw new IllegalArgumentException("the size must be from 4K to 64G, not " + bytes + " bytes");
        }
        long payloadBytes = Long.highestOneBit(bytes - 1) << 1;
        long descriptors = Math.max(256, Math.min(MAX_DESCRIPTORS, payloadBytes / BYTES_PER_DESCRIPTOR));
        return new RingGeometry((int) descriptors, payloadBytes);
    }

    /** The most payload in one commit, and so in one record. */
    public int maxTransactionBytes() {
        return (int) Math.min(payloadBytes / 4, MAX_TRANSACTION_BYTES);
    }

    public int maxTransactionRecords() {
        return descriptors / 4;
    }
}
