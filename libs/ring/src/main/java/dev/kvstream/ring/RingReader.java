package dev.kvstream.ring;

import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.zip.CRC32C;

/**
 * One independent iterator over a ring, for one thread. Reading allocates nothing and never holds the writer up.
 * A record that is damaged, rather than overwritten, throws {@link RingFormatException}.
 */
public final class RingReader {
    /** What {@link #tag} returns for a record that has none. */
    public static final long NO_TAG = -1;

    private final Ring ring;
    private final ByteBuffer[] views;
    private final ByteBuffer[] tagViews;
    private final ByteBuffer inlineBytes = ByteBuffer.allocate(Descriptor.MAX_INLINE_BYTES);
    private final ByteBuffer inlineView = inlineBytes.asReadOnlyBuffer().order(ByteOrder.LITTLE_ENDIAN);
    private final CRC32C crc = new CRC32C();

    private long next;

    RingReader(Ring ring) {
        this.ring = ring;
        this.views = new ByteBuffer[ring.segments.length];
        Arrays.setAll(views, i -> ring.segments[i].asReadOnlyBuffer().order(ByteOrder.LITTLE_ENDIAN));
        this.tagViews = new ByteBuffer[ring.segments.length];
        Arrays.setAll(tagViews, i -> ring.segments[i].asReadOnlyBuffer().order(ByteOrder.LITTLE_ENDIAN));
        this.next = ring.floorSeqno();
    }

    /** The seqno that the next read is for. */
    public long position() {
        return next;
    }

    public void seek(long seqno) {
        if (seqno < 1) {
            throw new IllegalArgumentException("seqnos start at 1, not " + seqno);
        }
        next = seqno;
    }

    /** Throws {@link RingFormatException} if the next record will never be ready, since the head has passed its empty slot. */
    public void requireSoundPosition() {
        long head = ring.headSeqno();
        if (head >= next && Memory.getAcquire(ring.slots, ring.slotOf(next)) != next && next >= ring.floorSeqno()) {
            throw ring.damaged("has lost record " + next);
        }
    }

    /** Moves to the newest record, or to where the first will be, and returns that seqno. */
    public long reset() {
        next = Math.max(ring.headSeqno(), ring.floorSeqno());
        return next;
    }

    /** Copies the next descriptor. Its checksum takes in the payload, so only {@link #copy} and {@link #verify} test it. */
    public ReadResult tryNext(Descriptor into) {
        ReadResult result = readDescriptor(into);
        if (result == ReadResult.READY) {
            next++;
        }
        return result;
    }

    /** As {@link #tryNext(Descriptor)}, passing over the records that the filter does not take. No payload is touched. */
    public ReadResult tryNext(Descriptor into, RecordFilter filter) {
        ReadResult result = tryNext(into);
        while (result == ReadResult.READY && !filter.takes(into, ring)) {
            result = tryNext(into);
        }
        return result;
    }

    /** Copies the next descriptor and its payload, and tests their checksum. */
    public ReadResult tryFull(Descriptor into, byte[] buffer) {
        ReadResult result = readDescriptor(into);
        if (result != ReadResult.READY) {
            return result;
        }
        if (into.length() > buffer.length) {
            return ReadResult.BUFFER_TOO_SMALL;
        }
        if (!copy(into, buffer)) {
            return ReadResult.PAYLOAD_EXPIRED;
        }
        next++;
        return ReadResult.READY;
    }

    /**
     * The payload in place, from position to limit, until the next call on this reader. The writer may overwrite it at
     * any time: trust what was read only if {@link #check} is true afterwards.
     */
    public ByteBuffer peek(Descriptor record) {
        if (record.isInline()) {
            record.copyInlinePayload(inlineBytes.array(), 0);
            return inlineView.clear().limit(record.length());
        }
        int start = ring.offsetInSegment(record.payloadOffset());
        return views[ring.segmentOf(record.payloadOffset())]
                .limit(start + record.length())
                .position(start);
    }

    /** Whether the payload is still good, and so was for everything read from it before this call. */
    public boolean check(Descriptor record) {
        VarHandle.acquireFence(); // finish reading the payload before reading how far the writer has come
        return record.isInline() || record.payloadOffset() >= ring.lowestPayloadOffset();
    }

    /**
     * The unsigned tag that was {@link RingWriter#appendTagged appended} with the record, or {@link #NO_TAG} if it has been
     * overwritten or is damaged. Ask only for a record that is known to have one, such as by a flag: the bytes after any
     * other record are the next record's payload.
     */
    public long tag(Descriptor record) {
        int offset = ring.offsetInSegment(record.payloadOffset()) + record.length();
        if (record.isInline() || offset > ring.segmentBytes - PayloadTag.BYTES) {
            return NO_TAG;
        }
        long tag = PayloadTag.get(tagViews[ring.segmentOf(record.payloadOffset())], offset, record);
        return check(record) ? tag : NO_TAG;
    }

    /** Copies the payload to the start of the buffer; false if it has been overwritten. */
    public boolean copy(Descriptor record, byte[] buffer) {
        return copy(record, buffer, 0);
    }

    /** Copies the payload to the buffer at that offset; false if it has been overwritten. */
    public boolean copy(Descriptor record, byte[] buffer, int offset) {
        if (record.isInline()) {
            record.copyInlinePayload(buffer, offset);
            return true;
        }
        long start = record.payloadOffset();
        ring.segments[ring.segmentOf(start)].get(ring.offsetInSegment(start), buffer, offset, record.length());
        record.startChecksum(crc);
        crc.update(buffer, offset, record.length());
        return judge(record);
    }

    /** As {@link #check}, and tests the checksum in place too. */
    public boolean verify(Descriptor record) {
        if (record.isInline()) {
            return true;
        }
        record.startChecksum(crc);
        crc.update(peek(record));
        return judge(record);
    }

    private boolean judge(Descriptor record) {
        if (!check(record)) {
            return false;
        }
        if (!record.matches(crc)) {
            throw ring.damaged("has a wrong checksum in record " + record.seqno());
        }
        return true;
    }

    private ReadResult readDescriptor(Descriptor into) {
        int slot = ring.slotOf(next);
        long found = Memory.getAcquire(ring.slots, slot);
        if (found != next) {
            // A slot is zero while it is rewritten, and stays so if the writer dies then. The floor tells which.
            if (next < ring.floorSeqno()) {
                return ReadResult.GAP;
            }
            if (found > next || found < 0) {
                throw ring.damaged("has a damaged seqno in the place of record " + next);
            }
            return ReadResult.NOT_READY;
        }
        into.load(found, ring.slots, slot);
        VarHandle.acquireFence(); // finish copying before looking at the seqno again
        if (Memory.getAcquire(ring.slots, slot) != next) {
            return ReadResult.GAP;
        }
        if (!(into.isInline() ? into.isSoundInline() : fitsItsSegment(into))) {
            throw ring.damaged("has a damaged descriptor for record " + next);
        }
        return ReadResult.READY;
    }

    private boolean fitsItsSegment(Descriptor record) {
        int room = ring.segmentBytes - ring.offsetInSegment(record.payloadOffset());
        return record.length() >= 0
                && record.length() <= Math.min(room, ring.geometry().maxTransactionBytes());
    }
}
