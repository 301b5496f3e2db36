package dev.kvstream.ring;

import java.io.IOException;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Objects;

/**
 * A mapped ring file: a header page, the metadata page, the descriptor table, then the payload buffer. It is safe to
 * share between threads, each of which reads through a {@link RingReader} of its own. The mapping goes when the
 * object is collected.
 */
public final class Ring {
    public static final int FORMAT_VERSION = 1;
    public static final int MAX_FLOW_ID = 4095;

    private static final int SMALL_TABLE_IDS = 256;
    private static final int FLOW_NAMES_BYTES = (MAX_FLOW_ID + 1) * NameTable.ENTRY_BYTES;
    private static final int SMALL_TABLE_BYTES = SMALL_TABLE_IDS * NameTable.ENTRY_BYTES;
    private static final int DESCRIPTORS_AT = Header.BYTES + FLOW_NAMES_BYTES + 2 * SMALL_TABLE_BYTES;

    /** Java maps less than 2 GiB at a time. No payload crosses a multiple of this, nor the end of the buffer. */
    private static final int MAX_SEGMENT_BYTES = 1 << 30;

    final MappedByteBuffer header;
    final MappedByteBuffer descriptors;
    final MappedByteBuffer[] segments;
    final LongBuffer headerWords;
    final LongBuffer slots;
    final int segmentBytes;

    private final int slotMask;
    private final Path file;
    private final Object fileKey;
    private final RingGeometry geometry;
    private final NameTable flows;
    private final NameTable sources;
    private final NameTable types;

    private Ring(Path file, Object fileKey, FileChannel channel, FileChannel.MapMode mode) throws IOException {
        this.file = file;
        this.fileKey = fileKey;
        this.geometry = readGeometry(file, channel);
        this.header = map(channel, mode, 0, DESCRIPTORS_AT);
        this.descriptors = map(channel, mode, DESCRIPTORS_AT, geometry.descriptors() * Descriptor.BYTES);
        this.headerWords = header.asLongBuffer();
        this.slots = descriptors.asLongBuffer();
        this.slotMask = geometry.descriptors() - 1;
        this.segmentBytes = (int) Math.min(geometry.payloadBytes(), MAX_SEGMENT_BYTES);
        this.segments = new MappedByteBuffer[(int) (geometry.payloadBytes() / segmentBytes)];
        long payloadAt = fileBytes(geometry) - geometry.payloadBytes();
        for (int i = 0; i < segments.length; i++) {
            segments[i] = map(channel, mode, payloadAt + (long) i * segmentBytes, segmentBytes);
        }
        this.flows = new NameTable(file, header.slice(Header.BYTES, FLOW_NAMES_BYTES));
        this.sources = new NameTable(file, header.slice(Header.BYTES + FLOW_NAMES_BYTES, SMALL_TABLE_BYTES));
        this.types = new NameTable(file, header.slice(DESCRIPTORS_AT - SMALL_TABLE_BYTES, SMALL_TABLE_BYTES));
    }

    /**
     * Maps a ring for reading, whether or not its writer lives.
     *
     * @throws RingFormatException if the file is no ring of this version, or is cut short
     */
    public static Ring open(Path file) throws IOException {
        Object key = keyOf(file);
        try (FileChannel channel = FileChannel.open(file, StandardOpenOption.READ)) {
            return new Ring(file, key, channel, FileChannel.MapMode.READ_ONLY).checked();
        }
    }

    static Ring openForWriting(Path file) throws IOException {
        Object key = keyOf(file);
        try (FileChannel channel = FileChannel.open(file, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
            return new Ring(file, key, channel, FileChannel.MapMode.READ_WRITE).checked();
        }
    }

    static long fileBytes(RingGeometry geometry) {
        return DESCRIPTORS_AT + (long) geometry.descriptors() * Descriptor.BYTES + geometry.payloadBytes();
    }

    /** A reader at the oldest record. */
    public RingReader newReader() {
        return new RingReader(this);
    }

    public Path file() {
        return file;
    }

    public RingGeometry geometry() {
        return geometry;
    }

    public long epoch() {
        return Header.epoch(header);
    }

    /** The seqno of the first record that this file ever held. */
    public long firstSeqno() {
        return Header.firstSeqno(header);
    }

    /** The newest committed record; one below the floor while there is none. */
    public long headSeqno() {
        return Memory.getAcquire(header, Header.HEAD);
    }

    /** The oldest record that is whole. */
    public long floorSeqno() {
        return Memory.getAcquire(header, Header.FLOOR);
    }

    /** When the writer last showed that it lives, in Unix milliseconds. */
    public long heartbeatMillis() {
        return Memory.getAcquire(header, Header.HEARTBEAT);
    }

    /** Whether the host went down while a writer had the ring open, so that any of its pages may be stale. */
    public boolean wasLeftOpenByEarlierBoot() {
        return Memory.getAcquire(header, Header.OPEN) != 0
                && Memory.getAcquire(header, Header.BOOT_ID) != BootId.current();
    }

    /** Whether the path still leads to the file that is mapped. */
    public boolean isStillAtPath() {
        try {
            return fileKey.equals(keyOf(file));
        } catch (IOException gone) {
            return false;
        }
    }

    public NameTable flowNames() {
        return flows;
    }

    public NameTable sourceNames() {
        return sources;
    }

    public NameTable typeNames() {
        return types;
    }

    long lowestPayloadOffset() {
        return Memory.getAcquire(header, Header.LOWEST_PAYLOAD);
    }

    /** The word of {@link #slots} at which a record's descriptor starts. */
    int slotOf(long seqno) {
        // The constant mask shows the compiler that no word's index is negative, which halves the bounds checks.
        return ((int) (seqno - 1) & slotMask & (RingGeometry.MAX_DESCRIPTORS - 1)) * Descriptor.SLOT_WORDS;
    }

    int segmentOf(long payloadOffset) {
        return (int) (payloadOffset >>> Integer.numberOfTrailingZeros(segmentBytes)) & (segments.length - 1);
    }

    int offsetInSegment(long payloadOffset) {
        return (int) (payloadOffset & (segmentBytes - 1));
    }

    RingFormatException damaged(String cause) {
        return new RingFormatException(RingFormatException.Fault.DAMAGED, file, cause);
    }

    /** The floor is read on both sides of the head, so that a writer at work is not taken for damage. */
    private Ring checked() {
        long floor = floorSeqno();
        long head = headSeqno();
        if (floor < firstSeqno() || floor > head + 1 || head - floorSeqno() >= geometry.descriptors()) {
            throw damaged("has a damaged header: floor " + floor + ", head " + head);
        }
        return this;
    }

    private static Object keyOf(Path file) throws IOException {
        BasicFileAttributes attributes = Files.readAttributes(file, BasicFileAttributes.class);
        return Objects.requireNonNullElse(attributes.fileKey(), attributes.creationTime());
    }

    private static RingGeometry readGeometry(Path file, FileChannel channel) throws IOException {
        long size = channel.size();
        if (size < Header.BYTES) {
            throw new RingFormatException(
                    RingFormatException.Fault.DAMAGED, file, "is not a kvstream ring: it has only " + size + " bytes");
        }
        RingGeometry geometry = Header.check(file, map(channel, FileChannel.MapMode.READ_ONLY, 0, Header.BYTES));
        if (size < fileBytes(geometry)) {
            throw new RingFormatException(
                    RingFormatException.Fault.DAMAGED,
                    file,
                    "is cut short: " + size + " of " + fileBytes(geometry) + " bytes");
        }
        return geometry;
    }

    private static MappedByteBuffer map(FileChannel channel, FileChannel.MapMode mode, long at, int bytes)
            throws IOException {
        MappedByteBuffer buffer = channel.map(mode, at, bytes);
        buffer.order(ByteOrder.LITTLE_ENDIAN);
        return buffer;
    }
}
