package dev.kvstream.ring;

import java.io.IOException;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.Objects;
import java.util.zip.CRC32C;

/**
 * A ring's one writer, for one thread. It never waits for readers. Appended records become visible, and safe from a
 * crash of this process, together at {@link #commit}.
 */
public final class RingWriter implements AutoCloseable {
    /** Space is reclaimed a 64th of the ring at a time, so that readers' copies of the floor stay in their caches. */
    private static final int RECLAIM_SHARE = 64;

    private static final int VACATED_AHEAD = 64;
    private static final int ALIGNMENT = 8;

    private final Ring ring;
    private final RingGeometry geometry;
    private final int maxStagedRecords;
    private final int maxStagedBytes;
    private final CRC32C crc = new CRC32C();

    private long head;
    private long floor;
    private long lastVacant;
    private long lowestPayload;
    private long payloadEnd;
    private int stagedRecords;
    private long stagedBytes;

    private RingWriter(Ring ring, long payloadEnd) {
        this.ring = ring;
        this.geometry = ring.geometry();
        this.maxStagedRecords = geometry.maxTransactionRecords();
        this.maxStagedBytes = geometry.maxTransactionBytes();
        this.head = ring.headSeqno();
        this.floor = ring.floorSeqno();
        this.lowestPayload = ring.lowestPayloadOffset();
        this.payloadEnd = payloadEnd;
        Memory.putRelease(ring.header, Header.BOOT_ID, BootId.current());
        Memory.putRelease(ring.header, Header.OPEN, 1);
        ring.header.force(0, Header.BYTES); // the disk must say "open" before any page that a power loss could tear
    }

    /** Makes an empty ring, in place of any that is there. */
    public static RingWriter create(RingLock lock, RingGeometry geometry, long epoch, long firstSeqno)
            throws IOException {
        Path file = lock.ringFile();
        Path spare = spareOf(lock);
        ByteBuffer header = Header.create(geometry, epoch, firstSeqno);
        Path draft = file.resolveSibling(file.getFileName() + ".new");
        try {
            if (hasSpare(lock, geometry)) {
                Files.move(spare, draft, StandardCopyOption.ATOMIC_MOVE);
                try (FileChannel channel = FileChannel.open(draft, StandardOpenOption.WRITE)) {
                    while (header.hasRemaining()) {
                        channel.write(header);
                    }
                }
            } else {
                Files.deleteIfExists(spare);
                Preallocated.write(draft, header, Ring.fileBytes(geometry));
            }
            Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
        } finally {
            Files.deleteIfExists(draft);
        }
        RingWriter writer = new RingWriter(Ring.openForWriting(file), 0);
        writer.heartbeat();
        return writer;
    }

    /** Writes the file for the next {@link #create} ahead of time, so that even a large ring is made at once. */
    public static void prepareSpare(RingLock lock, RingGeometry geometry) throws IOException {
        if (!hasSpare(lock, geometry)) {
            try {
                Preallocated.write(spareOf(lock), ByteBuffer.allocate(0), Ring.fileBytes(geometry));
            } catch (IOException e) {
                Files.deleteIfExists(spareOf(lock));
                throw e;
            }
        }
    }

    /**
     * Reopens a ring, dropping whatever its last writer had not committed.
     *
     * @throws RingFormatException if a committed record is damaged, or the file cannot be trusted
     */
    public static RingWriter open(RingLock lock) throws IOException {
        RingWriter writer = openWithoutHeartbeat(lock);
        writer.heartbeat();
        return writer;
    }

    /** As {@link #open}, for a writer that readers must not take to be at work before its first {@link #heartbeat()}. */
    public static RingWriter openWithoutHeartbeat(RingLock lock) throws IOException {
        Ring ring = Ring.openForWriting(lock.ringFile());
        return new RingWriter(ring, RingRecovery.run(ring));
    }

    public Ring ring() {
        return ring;
    }

    /** The seqno that the next append will get. */
    public long nextSeqno() {
        return head + stagedRecords + 1;
    }

    /** How much of the payload buffer its records take. */
    public long usedBytes() {
        return payloadEnd - firstPayloadOffsetFrom(floor);
    }

    /** Whether one commit can hold that much. */
    public boolean fits(int records, long bytes) {
        return records <= maxStagedRecords && bytes <= maxStagedBytes;
    }

    /** Whether a commit of that size could overwrite any record after the given one. It errs towards yes. */
    public boolean wouldOverwrite(long afterSeqno, int records, long bytes) {
        if (afterSeqno >= head) {
            return false;
        }
        if (afterSeqno + 1 < floor || head - afterSeqno + records + reclaimedRecords() > geometry.descriptors()) {
            return true;
        }
        // Twice the bytes, since as much again can be skipped at the end of the buffer.
        long end = payloadEnd + 2 * bytes + (long) records * (ALIGNMENT + PayloadTag.BYTES) + PayloadTag.BYTES;
        return end + reclaimedBytes() - firstPayloadOffsetFrom(afterSeqno + 1) > geometry.payloadBytes();
    }

    /** Stages a record with the descriptor's fields, and returns its seqno. */
    public long append(Descriptor record, byte[] payload, int offset, int length) {
        return append(record, payload, offset, length, checksumOf(payload, offset, length));
    }

    /** As {@link #append(Descriptor, byte[], int, int)}, given the payload's CRC32C. A wrong one damages the record. */
    public long append(Descriptor record, byte[] payload, int offset, int length, int payloadChecksum) {
        return append(record, payload, offset, length, payloadChecksum, RingReader.NO_TAG);
    }

    /** As {@link #append(Descriptor, byte[], int, int)}, with a number that {@link RingReader#tag} gives back. */
    public long appendTagged(Descriptor record, byte[] payload, int offset, int length, int tag) {
        return appendTagged(record, payload, offset, length, checksumOf(payload, offset, length), tag);
    }

    /** As {@link #appendTagged(Descriptor, byte[], int, int, int)}, given the payload's CRC32C. */
    public long appendTagged(Descriptor record, byte[] payload, int offset, int length, int payloadChecksum, int tag) {
        return append(record, payload, offset, length, payloadChecksum, Integer.toUnsignedLong(tag));
    }

    private long append(Descriptor record, byte[] payload, int offset, int length, int payloadChecksum, long tag) {
        Objects.checkFromIndexSize(offset, length, payload.length);
        requireRoom(length);
        long seqno = nextSeqno();
        long start = (payloadEnd + ALIGNMENT - 1) & -ALIGNMENT;
        int room = ring.segmentBytes - ring.offsetInSegment(start);
        int space = tag == RingReader.NO_TAG ? length : length + PayloadTag.BYTES;
        if (space > room) {
            start += room;
        }
        payloadEnd = start + space;
        stagedBytes += length;
        record.seal(seqno, start, length, payloadChecksum, crc);
        if (payloadEnd - lowestPayload > geometry.payloadBytes()) {
            reclaimPayloads(payloadEnd - geometry.payloadBytes() + reclaimedBytes());
        }

        int slot = vacate(seqno);
        ByteBuffer segment = ring.segments[ring.segmentOf(start)];
        segment.put(ring.offsetInSegment(start), payload, offset, length);
        if (tag != RingReader.NO_TAG) {
            PayloadTag.put(segment, ring.offsetInSegment(start) + length, (int) tag, record);
        }
        record.store(ring.slots, slot);
        stage(slot, seqno);
        return seqno;
    }

    /** Stages a record whose payload, of up to 32 bytes, takes the place of its flags, sequences and count. */
    public long appendInline(Descriptor record, byte[] payload, int offset, int length) {
        requireInline(payload, offset, length);
        requireRoom(0);
        long seqno = nextSeqno();
        int slot = vacate(seqno);
        record.storeInline(ring.slots, slot, seqno, payload, offset, length);
        record.load(seqno, ring.slots, slot);
        stage(slot, seqno);
        return seqno;
    }

    /** As {@link #appendInline} and then {@link #commit}, but faster, since it leaves the descriptor as it is. */
    public long commitInline(Descriptor record, byte[] payload, int offset, int length) {
        requireInline(payload, offset, length);
        commit();
        long seqno = head + 1;
        int slot = vacate(seqno);
        record.storeInline(ring.slots, slot, seqno, payload, offset, length);
        release(slot, seqno, seqno);
        return seqno;
    }

    /** Readers wait at the first staged record, so releasing its seqno last shows them all at once. */
    public void commit() {
        if (stagedRecords == 0) {
            return;
        }
        release(ring.slotOf(head + 1), head + 1, head + stagedRecords);
        stagedRecords = 0;
        stagedBytes = 0;
    }

    /** Gives up the records below that seqno. */
    public void raiseFloor(long seqno) {
        floor = Math.max(floor, Math.min(seqno, head + 1));
        Memory.putRelease(ring.header, Header.FLOOR, floor);
        VarHandle.storeStoreFence(); // whoever finds a slot emptied must find the floor above it
    }

    /** Names a flow id from the next record on. Reuse an id only once its records are below the floor. */
    public void nameFlow(int flowId, String name) {
        ring.flowNames().bind(flowId, name, nextSeqno());
    }

    public void nameSource(int sourceId, String name) {
        ring.sourceNames().bind(sourceId, name, nextSeqno());
    }

    public void nameType(int type, String name) {
        ring.typeNames().bind(type, name, nextSeqno());
    }

    /** Shows readers that an idle writer lives. */
    public void heartbeat() {
        heartbeat(System.currentTimeMillis());
    }

    /** As {@link #heartbeat()}, for a writer with a clock of its own. */
    public void heartbeat(long unixMillis) {
        Memory.putRelease(ring.header, Header.HEARTBEAT, unixMillis);
    }

    /** Writes everything to disk, and only then marks the ring closed, so that it can be trusted after a reboot. */
    @Override
    public void close() {
        for (MappedByteBuffer segment : ring.segments) {
            segment.force();
        }
        ring.descriptors.force();
        ring.header.force();
        Memory.putRelease(ring.header, Header.OPEN, 0);
        ring.header.force(0, Header.BYTES);
    }

    private static Path spareOf(RingLock lock) {
        return lock.ringFile().resolveSibling(lock.ringFile().getFileName() + ".spare");
    }

    private static boolean hasSpare(RingLock lock, RingGeometry geometry) throws IOException {
        return Files.exists(spareOf(lock)) && Files.size(spareOf(lock)) == Ring.fileBytes(geometry);
    }

    private static void requireInline(byte[] payload, int offset, int length) {
        if (length > Descriptor.MAX_INLINE_BYTES) {
            throw new IllegalArgumentException("An inline payload has at most 32 bytes, not " + length);
        }
        Objects.checkFromIndexSize(offset, length, payload.length);
    }

    private int checksumOf(byte[] payload, int offset, int length) {
        Objects.checkFromIndexSize(offset, length, payload.length);
        crc.reset();
        crc.update(payload, offset, length);
        return (int) crc.getValue();
    }

    private void requireRoom(int length) {
        if (!fits(stagedRecords + 1, stagedBytes + length)) {
            throw new IllegalArgumentException(
                    "A record of " + length + " bytes does not fit: one commit holds at most " + maxStagedBytes
                            + " bytes in " + maxStagedRecords + " records");
        }
    }

    /** Tells readers that this record will overwrite another, and returns its slot. */
    private int vacate(long seqno) {
        if (seqno > lastVacant) {
            vacateFrom(seqno);
        }
        return ring.slotOf(seqno);
    }

    /** Emptying a run of slots takes their cache lines back from readers together, rather than one after another. */
    private void vacateFrom(long first) {
        if (first - floor >= geometry.descriptors()) {
            raiseFloor(first - geometry.descriptors() + 1 + reclaimedRecords());
        }
        long ahead = Math.min(reclaimedRecords(), VACATED_AHEAD);
        lastVacant = Math.min(first + ahead, floor + geometry.descriptors() - 1);
        for (long seqno = first; seqno <= lastVacant; seqno++) {
            ring.slots.put(ring.slotOf(seqno), 0);
        }
        VarHandle.storeStoreFence(); // readers must see the warnings before any byte that is overwritten
    }

    private void stage(int slot, long seqno) {
        if (stagedRecords++ > 0) {
            Memory.putRelease(ring.slots, slot, seqno);
        }
    }

    private void release(int firstSlot, long first, long last) {
        head = last;
        Memory.putRelease(ring.slots, firstSlot, first);
        Memory.putRelease(ring.headerWords, Header.HEAD / Long.BYTES, last);
    }

    /** The floor moves first, so that a crash between the two stores leaves no expired payload above it. */
    private void reclaimPayloads(long newLowest) {
        long newFloor = floor;
        for (long seqno = floor; seqno <= head; seqno++) {
            if (!isInline(seqno)) {
                if (payloadOffsetOf(seqno) >= newLowest) {
                    break;
                }
                newFloor = seqno + 1;
            }
        }
        raiseFloor(newFloor);
        lowestPayload = newLowest;
        Memory.putRelease(ring.header, Header.LOWEST_PAYLOAD, newLowest);
        VarHandle.storeStoreFence(); // readers must see this before any byte that is overwritten
    }

    private long firstPayloadOffsetFrom(long first) {
        for (long seqno = first; seqno <= head; seqno++) {
            if (!isInline(seqno)) {
                return payloadOffsetOf(seqno);
            }
        }
        return payloadEnd;
    }

    private boolean isInline(long seqno) {
        return Descriptor.isInlineAt(ring.slots, ring.slotOf(seqno));
    }

    private long payloadOffsetOf(long seqno) {
        return Descriptor.payloadOffsetAt(ring.slots, ring.slotOf(seqno));
    }

    private int reclaimedRecords() {
        return geometry.descriptors() / RECLAIM_SHARE;
    }

    private long reclaimedBytes() {
        return geometry.payloadBytes() / RECLAIM_SHARE;
    }
}
