package dev.kvstream.log;

import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.GapReason;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.StandardOpenOption;
import java.time.InstantSource;

/**
 * A small mapped file through which the replay service tells the publisher how far history has come. History is the
 * truth, so a mark that is lost or stale costs only a refusal or a repeated append. Little-endian u64s:
 *
 * <pre>
 *  0 format version   8 epoch   16 archived seqno   24 expired seqno
 * 32 when history last answered, Unix milliseconds; 0 while it is known to be down
 * 40 first seqno of the newest overwrite   48 its last seqno
 * 56 1 once history has been found to be ahead of this epoch's ring
 * </pre>
 */
public final class ArchiveMark {
    private static final VarHandle LONGS = MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    private static final int BYTES = 64;
    private static final int VERSION = 1;
    private static final int EPOCH = 8;
    private static final int ARCHIVED = 16;
    private static final int EXPIRED = 24;
    private static final int ANSWERED = 32;
    private static final int OVERWRITTEN_FIRST = 40;
    private static final int OVERWRITTEN_LAST = 48;
    private static final int OLD_COPY = 56;

    /** An idle archiver asks history twice a second, so this long a silence means that one of the two is down. */
    private static final long SILENCE_MS = 10_000;

    private final ByteBuffer fields;
    private final long epoch;
    private final long epochStart;
    private final InstantSource clock;

    /** Maps the file, creating it if need be. Whatever it says of another epoch than this one is ignored. */
    public ArchiveMark(PartitionFiles files, Epoch current, InstantSource clock) throws IOException {
        try (FileChannel channel = FileChannel.open(
                files.archiveMark(), StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
            this.fields = channel.map(FileChannel.MapMode.READ_WRITE, 0, BYTES);
        }
        this.epoch = current.getId();
        this.epochStart = current.getFirstSeqno() - 1;
        this.clock = clock;
    }

    /** History has everything up to here, or has recorded it as a gap. */
    public long archivedSeqno() {
        return isCurrent() ? get(ARCHIVED) : epochStart;
    }

    /** Records up to here may have expired, and are history's to serve even if the ring has them. */
    public long expiredSeqno() {
        return isCurrent() ? get(EXPIRED) : 0;
    }

    /** Whether history is known to be down. Before the archiver's first word on a new epoch, it is not. */
    public boolean isHistoryDown() {
        return isCurrent() && clock.millis() - get(ANSWERED) > SILENCE_MS;
    }

    /** Whether the replay service runs, and has heard from history about this epoch. */
    public boolean isKeptUpToDate() {
        return isCurrent() && !isHistoryDown();
    }

    /** The newest overwrite that history has recorded; its last seqno is 0 if there was none. */
    public Gap overwritten() {
        Gap.Builder gap = Gap.newBuilder().setReason(GapReason.GAP_REASON_OVERWRITTEN);
        if (isCurrent()) {
            gap.setLastSeqno(get(OVERWRITTEN_LAST)).setFirstSeqno(get(OVERWRITTEN_FIRST));
        }
        return gap.build();
    }

    /** Whether the ring was ever found to be behind history. It stays an old copy though its head moves on. */
    public boolean isOfOldCopy() {
        return isCurrent() && get(OLD_COPY) != 0;
    }

    public synchronized void markAsOldCopy() {
        claim();
        set(OLD_COPY, 1);
    }

    public synchronized void historyAnswered(long archivedSeqno) {
        claim();
        set(ARCHIVED, archivedSeqno);
        set(ANSWERED, clock.millis());
    }

    public synchronized void historyFailed() {
        claim();
        set(ANSWERED, 0);
    }

    public synchronized void raiseExpired(long seqno) {
        claim();
        set(EXPIRED, Math.max(seqno, get(EXPIRED)));
    }

    public synchronized void setOverwritten(long firstSeqno, long lastSeqno) {
        claim();
        set(OVERWRITTEN_FIRST, firstSeqno);
        set(OVERWRITTEN_LAST, lastSeqno);
    }

    private void claim() {
        if (isCurrent()) {
            return;
        }
        set(EPOCH, 0);
        set(ARCHIVED, epochStart);
        set(EXPIRED, 0);
        set(ANSWERED, clock.millis());
        set(OVERWRITTEN_LAST, 0);
        set(OLD_COPY, 0);
        set(0, VERSION);
        set(EPOCH, epoch);
    }

    private boolean isCurrent() {
        return get(EPOCH) == epoch && get(0) == VERSION;
    }

    private long get(int offset) {
        return (long) LONGS.getAcquire(fields, offset);
    }

    private void set(int offset, long value) {
        LONGS.setRelease(fields, offset, value);
    }
}
