package dev.kvstream.ring;

import java.util.List;
import java.util.stream.IntStream;

/** Makes a ring whole again, however its last writer ended. */
final class RingRecovery {
    private final Ring ring;
    private final RingReader reader;
    private final Descriptor record = new Descriptor();
    private long payloadEnd;

    private RingRecovery(Ring ring) {
        this.ring = ring;
        this.reader = ring.newReader();
        this.payloadEnd = ring.lowestPayloadOffset();
    }

    /** Checks every record, erases what was not committed, and returns the offset for the next payload. */
    static long run(Ring ring) {
        if (ring.wasLeftOpenByEarlierBoot()) {
            throw new RingFormatException(
                    RingFormatException.Fault.LEFT_OPEN, ring.file(), "was open when the host went down");
        }
        RingRecovery recovery = new RingRecovery(ring);
        recovery.checkCommitted();
        long head = recovery.findHead();
        recovery.eraseAfter(head);
        Memory.putRelease(ring.header, Header.HEAD, head);
        return recovery.payloadEnd;
    }

    private void checkCommitted() {
        long floor = ring.floorSeqno();
        long head = ring.headSeqno();

        for (NameTable table : List.of(ring.flowNames(), ring.sourceNames(), ring.typeNames())) {
            IntStream.range(0, table.size()).forEach(table::binding);
        }
        for (long seqno = floor; seqno <= head; seqno++) {
            if (!readNext()) {
                throw ring.damaged("has lost record " + seqno);
            }
        }
    }

    /** A writer can die after it commits and before it moves the head. Readers may have seen that commit, so it stays. */
    private long findHead() {
        try {
            long head = ring.headSeqno();
            while (readNext()) {
                head++;
            }
            return head;
        } catch (RingFormatException torn) {
            return ring.headSeqno();
        }
    }

    private boolean readNext() {
        if (reader.tryNext(record) != ReadResult.READY || !reader.verify(record)) {
            return false;
        }
        if (!record.isInline()) {
            int tagBytes = reader.tag(record) == RingReader.NO_TAG ? 0 : PayloadTag.BYTES;
            payloadEnd = record.payloadOffset() + record.length() + tagBytes;
        }
        return true;
    }

    private void eraseAfter(long head) {
        for (long seqno = head + 1; seqno <= head + ring.geometry().maxTransactionRecords(); seqno++) {
            if (Memory.getAcquire(ring.slots, ring.slotOf(seqno)) > head) {
                Memory.putRelease(ring.slots, ring.slotOf(seqno), 0);
            }
        }
    }
}
