package dev.kvstream.ring;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.zip.CRC32C;

/**
 * The first page of a ring file, little-endian.
 *
 * <pre>
 *   0 magic "KVSTRING"   8 version u32   12 zero u32   16 descriptors u64   24 payload bytes u64
 *  32 epoch u64   40 first seqno u64   48 CRC32C of bytes 0 to 47, u32
 *  64 open u64   72 boot id u64   80 heartbeat, Unix milliseconds, u64
 * 128 head: the newest committed seqno
 * 256 floor: the oldest seqno that is whole   264 lowest valid payload offset
 * </pre>
 *
 * The head changes with every commit, so it has cache lines of its own.
 */
final class Header {
    static final int BYTES = 4096;
    static final int VERSION = Ring.FORMAT_VERSION;

    static final int OPEN = 64;
    static final int BOOT_ID = 72;
    static final int HEARTBEAT = 80;
    static final int HEAD = 128;
    static final int FLOOR = 256;
    static final int LOWEST_PAYLOAD = 264;

    private static final long MAGIC = ByteBuffer.wrap("KVSTRING".getBytes(UTF_8))
            .order(ByteOrder.LITTLE_ENDIAN)
            .getLong();
    private static final int VERSION_AT = 8;
    private static final int DESCRIPTORS = 16;
    private static final int PAYLOAD_BYTES = 24;
    private static final int EPOCH = 32;
    private static final int FIRST_SEQNO = 40;
    private static final int CHECKSUM = 48;

    private Header() {}

    static ByteBuffer create(RingGeometry geometry, long epoch, long firstSeqno) {
        ByteBuffer page = ByteBuffer.allocate(BYTES).order(ByteOrder.LITTLE_ENDIAN);
        page.putLong(0, MAGIC).putInt(VERSION_AT, VERSION);
        page.putLong(DESCRIPTORS, geometry.descriptors()).putLong(PAYLOAD_BYTES, geometry.payloadBytes());
        page.putLong(EPOCH, epoch).putLong(FIRST_SEQNO, firstSeqno).putInt(CHECKSUM, checksum(page));
        return page.putLong(HEAD, firstSeqno - 1).putLong(FLOOR, firstSeqno);
    }

    /** Checks the fixed part of the page. */
    static RingGeometry check(Path file, ByteBuffer page) {
        if (page.getLong(0) != MAGIC) {
            throw new RingFormatException(RingFormatException.Fault.DAMAGED, file, "is not a kvstream ring");
        }
        // Every version keeps these 52 bytes, so that damage is never taken for a newer format.
        if (page.getInt(CHECKSUM) != checksum(page)) {
            throw new RingFormatException(RingFormatException.Fault.DAMAGED, file, "has a damaged header");
        }
        if (page.getInt(VERSION_AT) != VERSION) {
            throw new RingFormatException(
                    RingFormatException.Fault.OTHER_VERSION,
                    file,
                    "has format version " + page.getInt(VERSION_AT) + ", and this release reads version " + VERSION);
        }
        return new RingGeometry((int) page.getLong(DESCRIPTORS), page.getLong(PAYLOAD_BYTES));
    }

    static long epoch(ByteBuffer page) {
        return page.getLong(EPOCH);
    }

    static long firstSeqno(ByteBuffer page) {
        return page.getLong(FIRST_SEQNO);
    }

    private static int checksum(ByteBuffer page) {
        CRC32C crc = new CRC32C();
        crc.update(page.slice(0, CHECKSUM));
        return (int) crc.getValue();
    }
}
