package dev.kvstream.publisher.log;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.log.ArchiveMark;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.ReplacedRings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuilder;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.Ring;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.RingWriter;
import dev.kvstream.ring.trace.Tracer;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;

/** The writing end of a partition's log: numbers, appends and folds in one step. It belongs to the writer's loop, or
 * in a standby to the role thread. */
public final class PartitionLog implements AutoCloseable {
    private static final int WRITER_SOURCE_ID = 1;
    private static final long MICROSECOND = 1000;

    private final PartitionFiles files;
    private final RingWriter writer;
    private final PartitionState state;
    private final ArchiveMark mark;
    private final InstantSource clock;
    private final FlowIds flows;
    private final Descriptor descriptor = new Descriptor();
    private final CheckpointWriter checkpoints;
    private Tracer tracer = Tracer.OFF;

    PartitionLog(
            PartitionFiles files,
            RingWriter writer,
            PartitionState state,
            ArchiveMark mark,
            InstantSource clock,
            Executor background) {
        this.checkpoints = new CheckpointWriter(files.checkpoint(), state, background);
        this.clock = clock;
        this.files = files;
        this.writer = writer;
        this.state = state;
        this.mark = mark;
        this.flows = new FlowIds(writer, state);
        if (writer.ring().sourceNames().binding(WRITER_SOURCE_ID) == null) {
            nameTypesAndThread();
        }
        checkpoints.writeNow(false);
    }

    /** Call while nothing else uses the log. */
    public void traceWith(Tracer stages) {
        tracer = stages;
    }

    /** For any thread. */
    public Tracer tracer() {
        return tracer;
    }

    public PartitionState state() {
        return state;
    }

    public Ring ring() {
        return writer.ring();
    }

    public void addTo(PublisherStats.Builder stats) {
        RecordReader oldest = new RecordReader(ring());
        stats.setEpoch(FailoverLog.format(ring().epoch()))
                .setHeadSeqno(state.seqno())
                .setStreams(state.streams().size());
        stats.setRingBytes(ring().geometry().payloadBytes())
                .setRingUsedBytes(writer.usedBytes())
                .setRingFloorSeqno(ring().floorSeqno());
        if (oldest.moveTo(ring().floorSeqno())) {
            stats.setRingOldestMs(
                    TimeUnit.NANOSECONDS.toMillis(oldest.descriptor().epochNanos()));
        }
    }

    public boolean isHistoryDown() {
        return mark.isHistoryDown();
    }

    /** Whether the folder's replay service runs and reaches history. */
    public boolean hasReplayService() {
        return mark.isKeptUpToDate();
    }

    public long archivedSeqno() {
        return mark.archivedSeqno();
    }

    /** Whether history has been found to be ahead of this ring. */
    public boolean isOldCopy() {
        return mark.isOfOldCopy();
    }

    /** The time for the next record. It never goes back, so that the log can be searched by it. */
    public long nowNanos() {
        Instant now = clock.instant();
        return Math.max(state.timeNanos(), TimeUnit.SECONDS.toNanos(now.getEpochSecond()) + now.getNano());
    }

    public boolean fits(List<FrameBuilder> records) {
        return writer.fits(records.size(), bytesOf(records));
    }

    public boolean wouldOverwriteUnarchived(List<FrameBuilder> records) {
        return writer.wouldOverwrite(mark.archivedSeqno(), records.size(), bytesOf(records));
    }

    /** Refuses a name that is new, when the partition can take no more streams. */
    public void requireRoomFor(String stream) {
        if (flows.has(stream) || flows.hasRoom(mark.archivedSeqno())) {
            return;
        }
        throw state.streams().size() >= Ring.MAX_FLOW_ID
                ? new RefusedException(
                        ErrorCode.FAILED_PRECONDITION,
                        "stream: the partition has its limit of " + Ring.MAX_FLOW_ID + " streams")
                : new RefusedException(
                        ErrorCode.RESOURCE_EXHAUSTED,
                        "stream: no id is free until the records of ended streams are archived");
    }

    /** Appends records, which must {@link #fits fit}, so that either all or none of them survive a crash. */
    public List<Frame> commit(List<FrameBuilder> drafts) {
        try (Tracer.Span ignored = tracer.begin("commit", drafts.get(0).stream())) {
            return append(drafts);
        }
    }

    /** Appends another owner's record as it is. Returns false if it is not the next one, or does not fit. */
    public boolean copy(Frame record) {
        List<FrameBuilder> drafts = List.of(record.toBuilder());
        if (record.seqno() != state.seqno() + 1 || !fits(drafts)) {
            return false;
        }
        keepUncheckpointedRecords(drafts);
        write(drafts);
        return true;
    }

    private List<Frame> append(List<FrameBuilder> drafts) {
        keepUncheckpointedRecords(drafts);
        RecordScopes.assign(state, drafts);
        long timeNanos = nowNanos();
        long previousNanos = state.timeNanos();
        // Any number will do that differs from the neighbours' and is not 0.
        int txnId = drafts.size() == 1 ? 0 : (int) (writer.nextSeqno() % Integer.MAX_VALUE) + 1;
        for (FrameBuilder draft : drafts) {
            if (draft.type() == RecordType.CLOUD_EVENT) {
                // Each has a microsecond to itself, so that a reader can go on strictly after one's timestamp.
                timeNanos = Math.max(timeNanos, previousNanos + MICROSECOND) / MICROSECOND * MICROSECOND;
            }
            previousNanos = timeNanos;
            draft.timeNanos(timeNanos).txnId(txnId);
        }
        return write(drafts);
    }

    private List<Frame> write(List<FrameBuilder> drafts) {
        List<Frame> records = new ArrayList<>(drafts.size());
        for (FrameBuilder draft : drafts) {
            int flowId = draft.stream().isEmpty() ? 0 : flows.idOf(draft.stream());
            records.add(draft.stage(writer, descriptor, flowId, WRITER_SOURCE_ID));
        }
        writer.commit();
        for (int i = 0; i < records.size(); i++) {
            Frame record = records.get(i);
            state.apply(record, drafts.get(i).payloadChecksum());
            if (!record.isBatch() && state.stream(record.stream()) == null) {
                flows.release(record.stream(), record.seqno());
            }
        }
        return records;
    }

    /** Call a few times a second. */
    public void tick() {
        writer.heartbeat(clock.millis());
        tracer.heartbeat();
        checkpoints.requireSound();
        if (!ring().isStillAtPath()) {
            throw new IllegalStateException("The ring " + files.ring() + " was deleted or replaced while in use");
        }
        Gap overwritten = mark.overwritten();
        if (overwritten.getLastSeqno() > state.overwrittenThrough()) {
            commit(List.of(Frame.builder(RecordType.OVERWRITE_NOTED, "").payload(overwritten.toByteArray())));
        }
    }

    /** Starts a checkpoint in the background, unless the last one is current. */
    public void checkpointIfChanged() {
        try (Tracer.Span ignored = tracer.begin("checkpoint", "")) {
            checkpoints.start();
        }
    }

    /** For a log whose files are about to be replaced, in place of {@link #close}. */
    public void abandon() {
        checkpoints.awaitIdle();
        ReplacedRings.freeLater();
    }

    @Override
    public void close() {
        checkpoints.writeNow(true);
        writer.close();
    }

    /**
     * The ring must keep every record that the checkpoint lacks. A checkpoint starts when half of the ring is such records, so
     * the writer waits for it only if the disk is slower than that, or if a stream needs the id of one that has just ended.
     */
    private void keepUncheckpointedRecords(List<FrameBuilder> drafts) {
        RingGeometry ring = ring().geometry();
        long bytes = bytesOf(drafts);
        // The ring allows for twice the bytes that it is asked about, so a quarter stands for half.
        if (writer.wouldOverwrite(
                checkpoints.writtenSeqno(), drafts.size() + ring.descriptors() / 2, bytes + ring.payloadBytes() / 4)) {
            checkpoints.start();
        }
        long givenUp = flows.lastSeqnoGivenUpFor(drafts.get(0).stream());
        while (checkpoints.writtenSeqno() < givenUp
                || writer.wouldOverwrite(checkpoints.writtenSeqno(), drafts.size(), bytes)) {
            checkpoints.awaitNext();
        }
    }

    private void nameTypesAndThread() {
        for (RecordType type : RecordType.values()) {
            if (type != RecordType.UNKNOWN) {
                writer.nameType(type.id(), type.name().toLowerCase(Locale.ROOT));
            }
        }
        writer.nameSource(WRITER_SOURCE_ID, "log-writer");
    }

    private static long bytesOf(List<FrameBuilder> records) {
        long bytes = 0;
        for (FrameBuilder record : records) {
            bytes += record.bodyLength();
        }
        return bytes;
    }
}
