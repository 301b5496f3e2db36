package dev.kvstream.ring;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.zip.CRC32C;

/**
 * A private, reusable copy of one record's 64-byte descriptor, little-endian.
 *
 * <pre>
 *  0 seqno u64   8 type u16   10 flow id u16   12 source id u8   13 pop scope u8   14 inline u8   15 flags u8
 * 16 length u32   20 txn id u32   24 epoch nanos u64
 * 32 payload offset u64   40 sequence u64   48 source sequence u64   56 count u32   60 CRC32C u32
 * </pre>
 *
 * The checksum covers bytes 0 to 59, then the payload. An inline payload takes the place of bytes 32 to 63, and such
 * a record has no flags: byte 15 is the low byte of the CRC32C of all 64 bytes, taken with byte 15 as zero.
 */
public final class Descriptor {
    public static final int MAX_INLINE_BYTES = 32;

    static final int BYTES = 64;
    static final int INLINE = 14;
    static final int LENGTH = 16;
    static final int PAYLOAD_OFFSET = 32;

    private static final int TYPE = 8;
    private static final int FLOW_ID = 10;
    private static final int SOURCE_ID = 12;
    private static final int POP_SCOPE = 13;
    private static final int FLAGS = 15;
    private static final int TXN_ID = 20;
    private static final int EPOCH_NANOS = 24;
    private static final int SEQUENCE = 40;
    private static final int SOURCE_SEQUENCE = 48;
    private static final int COUNT = 56;
    private static final int CHECKSUM = 60;

    final byte[] bytes = new byte[BYTES];
    private final ByteBuffer fields = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);

    /** Zeroes every field, ready for the next record. */
    public Descriptor clear() {
        Arrays.fill(bytes, (byte) 0);
        return this;
    }

    public long seqno() {
        return fields.getLong(0);
    }

    public int type() {
        return Short.toUnsignedInt(fields.getShort(TYPE));
    }

    public Descriptor type(int type) {
        fields.putShort(TYPE, (short) type);
        return this;
    }

    /** The stream, from 1 to 4095; 0 for none. */
    public int flowId() {
        return Short.toUnsignedInt(fields.getShort(FLOW_ID));
    }

    public Descriptor flowId(int flowId) {
        fields.putShort(FLOW_ID, (short) flowId);
        return this;
    }

    /** The thread that recorded it. */
    public int sourceId() {
        return Byte.toUnsignedInt(bytes[SOURCE_ID]);
    }

    public Descriptor sourceId(int sourceId) {
        bytes[SOURCE_ID] = (byte) sourceId;
        return this;
    }

    /** Whether it ends a span. */
    public boolean popScope() {
        return bytes[POP_SCOPE] != 0;
    }

    public Descriptor popScope(boolean popScope) {
        bytes[POP_SCOPE] = (byte) (popScope ? 1 : 0);
        return this;
    }

    public boolean isInline() {
        return bytes[INLINE] != 0;
    }

    /** Eight bits for the record's type to define. */
    public int flags() {
        return isInline() ? 0 : Byte.toUnsignedInt(bytes[FLAGS]);
    }

    public Descriptor flags(int flags) {
        bytes[FLAGS] = (byte) flags;
        return this;
    }

    public int length() {
        return fields.getInt(LENGTH);
    }

    /** Shared by the records of one publish; 0 is none. */
    public int txnId() {
        return fields.getInt(TXN_ID);
    }

    public Descriptor txnId(int txnId) {
        fields.putInt(TXN_ID, txnId);
        return this;
    }

    public long epochNanos() {
        return fields.getLong(EPOCH_NANOS);
    }

    public Descriptor epochNanos(long epochNanos) {
        fields.putLong(EPOCH_NANOS, epochNanos);
        return this;
    }

    public long sequence() {
        return fields.getLong(SEQUENCE);
    }

    public Descriptor sequence(long sequence) {
        fields.putLong(SEQUENCE, sequence);
        return this;
    }

    public long sourceSequence() {
        return fields.getLong(SOURCE_SEQUENCE);
    }

    public Descriptor sourceSequence(long sourceSequence) {
        fields.putLong(SOURCE_SEQUENCE, sourceSequence);
        return this;
    }

    public int count() {
        return fields.getInt(COUNT);
    }

    public Descriptor count(int count) {
        fields.putInt(COUNT, count);
        return this;
    }

    long payloadOffset() {
        return fields.getLong(PAYLOAD_OFFSET);
    }

    void seal(long seqno, long payloadOffset, byte[] payload, int offset, int length, CRC32C crc) {
        fields.putLong(0, seqno).putInt(LENGTH, length).putLong(PAYLOAD_OFFSET, payloadOffset);
        bytes[INLINE] = 0;
        startChecksum(crc);
        crc.update(payload, offset, length);
        fields.putInt(CHECKSUM, (int) crc.getValue());
    }

    void sealInline(long seqno, byte[] payload, int offset, int length, CRC32C crc) {
        fields.putLong(0, seqno).putInt(LENGTH, length);
        bytes[INLINE] = 1;
        System.arraycopy(payload, offset, bytes, PAYLOAD_OFFSET, length);
        bytes[FLAGS] = inlineChecksum(crc);
    }

    /** Starts a checksum, to which the payload is then added. */
    void startChecksum(CRC32C crc) {
        crc.reset();
        crc.update(bytes, 0, CHECKSUM);
    }

    boolean matches(CRC32C crc) {
        return fields.getInt(CHECKSUM) == (int) crc.getValue();
    }

    boolean isSoundInline(CRC32C crc) {
        return length() >= 0 && length() <= MAX_INLINE_BYTES && bytes[FLAGS] == inlineChecksum(crc);
    }

    private byte inlineChecksum(CRC32C crc) {
        byte stored = bytes[FLAGS];
        bytes[FLAGS] = 0;
        crc.reset();
        crc.update(bytes, 0, BYTES);
        bytes[FLAGS] = stored;
        return (byte) crc.getValue();
    }
}
