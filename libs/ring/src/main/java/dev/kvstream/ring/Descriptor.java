package dev.kvstream.ring;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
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
 * a record has no flags: byte 15 is the exclusive or of the other 63. That finds any one damaged byte, which eight bits of
 * a CRC would not, and a CRC would take longer than the rest of the write.
 */
public final class Descriptor {
    public static final int MAX_INLINE_BYTES = 32;

    /** The size of a descriptor, in the ring and wherever it is copied to. */
    public static final int BYTES = 64;

    static final int SLOT_WORDS = BYTES / Long.BYTES;
    private static final int INLINE = 14;
    private static final int LENGTH = 16;
    private static final int PAYLOAD_OFFSET = 32;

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

    private static final long U8 = 0xFF;
    private static final long U16 = 0xFFFF;
    private static final long U32 = 0xFFFF_FFFFL;
    private static final VarHandle WORDS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    // The slot's eight words, in order. An inline payload takes the place of the last four.
    private long seqno;
    private long kind;
    private long lengthAndTxn;
    private long epochNanos;
    private long payloadOffset;
    private long sequence;
    private long sourceSequence;
    private long countAndChecksum;

    /** The words as a checksum takes them. */
    private final ByteBuffer bytes = ByteBuffer.allocate(BYTES).order(ByteOrder.LITTLE_ENDIAN);

    private final LongBuffer words = bytes.asLongBuffer();

    /** Zeroes every field, ready for the next record. */
    public Descriptor clear() {
        seqno = 0;
        kind = 0;
        lengthAndTxn = 0;
        epochNanos = 0;
        payloadOffset = 0;
        sequence = 0;
        sourceSequence = 0;
        countAndChecksum = 0;
        return this;
    }

    public long seqno() {
        return seqno;
    }

    /** A ring's writer sets this itself. */
    public Descriptor seqno(long seqno) {
        this.seqno = seqno;
        return this;
    }

    public int type() {
        return part(kind, TYPE, U16);
    }

    public Descriptor type(int type) {
        kind = withPart(kind, TYPE, U16, type);
        return this;
    }

    /** The stream, from 1 to 4095; 0 for none. */
    public int flowId() {
        return part(kind, FLOW_ID, U16);
    }

    public Descriptor flowId(int flowId) {
        kind = withPart(kind, FLOW_ID, U16, flowId);
        return this;
    }

    /** The thread that recorded it. */
    public int sourceId() {
        return part(kind, SOURCE_ID, U8);
    }

    public Descriptor sourceId(int sourceId) {
        kind = withPart(kind, SOURCE_ID, U8, sourceId);
        return this;
    }

    /** Whether it ends a span. */
    public boolean popScope() {
        return part(kind, POP_SCOPE, U8) != 0;
    }

    public Descriptor popScope(boolean popScope) {
        kind = withPart(kind, POP_SCOPE, U8, popScope ? 1 : 0);
        return this;
    }

    public boolean isInline() {
        return part(kind, INLINE, U8) != 0;
    }

    /** Eight bits for the record's type to define. */
    public int flags() {
        return isInline() ? 0 : part(kind, FLAGS, U8);
    }

    public Descriptor flags(int flags) {
        kind = withPart(kind, FLAGS, U8, flags);
        return this;
    }

    public int length() {
        return part(lengthAndTxn, LENGTH, U32);
    }

    /** A ring's writer sets this itself. */
    public Descriptor length(int length) {
        lengthAndTxn = withPart(lengthAndTxn, LENGTH, U32, length);
        return this;
    }

    /** Shared by the records of one publish; 0 is none. */
    public int txnId() {
        return part(lengthAndTxn, TXN_ID, U32);
    }

    public Descriptor txnId(int txnId) {
        lengthAndTxn = withPart(lengthAndTxn, TXN_ID, U32, txnId);
        return this;
    }

    public long epochNanos() {
        return epochNanos;
    }

    public Descriptor epochNanos(long epochNanos) {
        this.epochNanos = epochNanos;
        return this;
    }

    public long sequence() {
        return sequence;
    }

    public Descriptor sequence(long sequence) {
        this.sequence = sequence;
        return this;
    }

    public long sourceSequence() {
        return sourceSequence;
    }

    public Descriptor sourceSequence(long sourceSequence) {
        this.sourceSequence = sourceSequence;
        return this;
    }

    public int count() {
        return part(countAndChecksum, COUNT, U32);
    }

    public Descriptor count(int count) {
        countAndChecksum = withPart(countAndChecksum, COUNT, U32, count);
        return this;
    }

    /** Writes the descriptor's {@link #BYTES} bytes as they are in the ring. */
    public void writeTo(byte[] target, int offset) {
        WORDS.set(target, offset, seqno);
        WORDS.set(target, offset + TYPE, kind);
        WORDS.set(target, offset + LENGTH, lengthAndTxn);
        WORDS.set(target, offset + EPOCH_NANOS, epochNanos);
        WORDS.set(target, offset + PAYLOAD_OFFSET, payloadOffset);
        WORDS.set(target, offset + SEQUENCE, sequence);
        WORDS.set(target, offset + SOURCE_SEQUENCE, sourceSequence);
        WORDS.set(target, offset + COUNT, countAndChecksum);
    }

    /** Reads what {@link #writeTo} wrote. */
    public void readFrom(byte[] source, int offset) {
        seqno = (long) WORDS.get(source, offset);
        kind = (long) WORDS.get(source, offset + TYPE);
        lengthAndTxn = (long) WORDS.get(source, offset + LENGTH);
        epochNanos = (long) WORDS.get(source, offset + EPOCH_NANOS);
        payloadOffset = (long) WORDS.get(source, offset + PAYLOAD_OFFSET);
        sequence = (long) WORDS.get(source, offset + SEQUENCE);
        sourceSequence = (long) WORDS.get(source, offset + SOURCE_SEQUENCE);
        countAndChecksum = (long) WORDS.get(source, offset + COUNT);
    }

    int checksum() {
        return part(countAndChecksum, CHECKSUM, U32);
    }

    long payloadOffset() {
        return payloadOffset;
    }

    static boolean isInlineAt(LongBuffer table, int slot) {
        return part(table.get(slot + TYPE / Long.BYTES), INLINE, U8) != 0;
    }

    static long payloadOffsetAt(LongBuffer table, int slot) {
        return table.get(slot + PAYLOAD_OFFSET / Long.BYTES);
    }

    /** Copies a slot, whose seqno has been read already. */
    void load(long found, LongBuffer table, int slot) {
        seqno = found;
        kind = table.get(slot + TYPE / Long.BYTES);
        lengthAndTxn = table.get(slot + LENGTH / Long.BYTES);
        epochNanos = table.get(slot + EPOCH_NANOS / Long.BYTES);
        payloadOffset = table.get(slot + PAYLOAD_OFFSET / Long.BYTES);
        sequence = table.get(slot + SEQUENCE / Long.BYTES);
        sourceSequence = table.get(slot + SOURCE_SEQUENCE / Long.BYTES);
        countAndChecksum = table.get(slot + COUNT / Long.BYTES);
    }

    /** Fills a slot, but for its seqno. */
    void store(LongBuffer table, int slot) {
        table.put(slot + TYPE / Long.BYTES, kind);
        table.put(slot + LENGTH / Long.BYTES, lengthAndTxn);
        table.put(slot + EPOCH_NANOS / Long.BYTES, epochNanos);
        table.put(slot + PAYLOAD_OFFSET / Long.BYTES, payloadOffset);
        table.put(slot + SEQUENCE / Long.BYTES, sequence);
        table.put(slot + SOURCE_SEQUENCE / Long.BYTES, sourceSequence);
        table.put(slot + COUNT / Long.BYTES, countAndChecksum);
    }

    void copyInlinePayload(byte[] buffer, int offset) {
        int end = offset + length();
        putWord(payloadOffset, buffer, offset, end);
        putWord(sequence, buffer, offset + Long.BYTES, end);
        putWord(sourceSequence, buffer, offset + 2 * Long.BYTES, end);
        putWord(countAndChecksum, buffer, offset + 3 * Long.BYTES, end);
    }

    void seal(long number, long start, int length, int payloadChecksum, CRC32C crc) {
        seqno = number;
        kind = withPart(kind, INLINE, U8, 0);
        lengthAndTxn = withPart(lengthAndTxn, LENGTH, U32, length);
        payloadOffset = start;
        startChecksum(crc);
        int checksum = ChecksumMath.concatenate((int) crc.getValue(), payloadChecksum, length);
        countAndChecksum = withPart(countAndChecksum, CHECKSUM, U32, checksum);
    }

    /** Fills a slot, but for its seqno, with these fields and an inline payload. */
    void storeInline(LongBuffer table, int slot, long number, byte[] payload, int offset, int length) {
        long inlineKind = withPart(kind, INLINE, U8, 1);
        long inlineLength = withPart(lengthAndTxn, LENGTH, U32, length);
        long first = wordOf(payload, offset, length);
        long second = wordOf(payload, offset + Long.BYTES, length - Long.BYTES);
        long third = wordOf(payload, offset + 2 * Long.BYTES, length - 2 * Long.BYTES);
        long fourth = wordOf(payload, offset + 3 * Long.BYTES, length - 3 * Long.BYTES);
        long parity = parityOf(number ^ inlineKind ^ inlineLength ^ epochNanos ^ first ^ second ^ third ^ fourth);
        table.put(slot + TYPE / Long.BYTES, inlineKind ^ (parity << shiftOf(FLAGS)));
        table.put(slot + LENGTH / Long.BYTES, inlineLength);
        table.put(slot + EPOCH_NANOS / Long.BYTES, epochNanos);
        table.put(slot + PAYLOAD_OFFSET / Long.BYTES, first);
        table.put(slot + SEQUENCE / Long.BYTES, second);
        table.put(slot + SOURCE_SEQUENCE / Long.BYTES, third);
        table.put(slot + COUNT / Long.BYTES, fourth);
    }

    /** Starts a checksum, to which the payload is then added. */
    void startChecksum(CRC32C crc) {
        store(words.put(0, seqno), 0);
        crc.reset();
        crc.update(bytes.array(), 0, CHECKSUM);
    }

    boolean matches(CRC32C crc) {
        return part(countAndChecksum, CHECKSUM, U32) == (int) crc.getValue();
    }

    boolean isSoundInline() {
        long fields = seqno ^ kind ^ lengthAndTxn ^ epochNanos;
        long payload = payloadOffset ^ sequence ^ sourceSequence ^ countAndChecksum;
        return length() >= 0 && length() <= MAX_INLINE_BYTES && parityOf(fields ^ payload) == 0;
    }

    /** The exclusive or of a word's eight bytes. */
    private static long parityOf(long word) {
        long folded = word ^ (word >>> Integer.SIZE);
        folded ^= folded >>> Short.SIZE;
        return (folded ^ (folded >>> Byte.SIZE)) & U8;
    }

    /** Up to eight bytes, with zeros in the place of those past the count. */
    private static long wordOf(byte[] source, int offset, int count) {
        if (count >= Long.BYTES) {
            return (long) WORDS.get(source, offset);
        }
        long word = 0;
        for (int i = 0; i < count; i++) {
            word |= (source[offset + i] & U8) << (i * Byte.SIZE);
        }
        return word;
    }

    /** As much of the word as comes before the end. */
    private static void putWord(long word, byte[] target, int at, int end) {
        if (end - at >= Long.BYTES) {
            WORDS.set(target, at, word);
            return;
        }
        for (int i = at; i < end; i++) {
            target[i] = (byte) (word >>> shiftOf(i - at));
        }
    }

    private static int part(long word, int at, long mask) {
        return (int) ((word >>> shiftOf(at)) & mask);
    }

    private static long withPart(long word, int at, long mask, int value) {
        return (word & ~(mask << shiftOf(at))) | ((value & mask) << shiftOf(at));
    }

    private static int shiftOf(int at) {
        return at % Long.BYTES * Byte.SIZE;
    }
}
