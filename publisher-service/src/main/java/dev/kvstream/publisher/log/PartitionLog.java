package dev.kvstream.publisher.log;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.log.ArchiveMark;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.RecordLayout;
import dev.kvstream.log.RecordReader;
import dev.kvstream.log.state.Checkpoint;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.Ring;
import dev.kvstream.ring.RingWriter;
import dev.kvstream.ring.trace.Tracer;
import dev.kvstream.service.Refusals;
import io.grpc.Status;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.TimeUnit;

/** The writing end of a partition's log: numbers, appends and folds in one step. It belongs to the writer's loop. */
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
    private byte[] scratch = new byte[0];
    private long checkpointedSeqno;
    private Tracer tracer = Tracer.OFF;

    PartitionLog(PartitionFiles files, RingWriter writer, PartitionState state, ArchiveMark mark, InstantSource clock) {
        this.clock = clock;
        this.files = files;
        this.writer = writer;
        this.state = state;
        this.mark = mark;
        this.flows = new FlowIds(writer, state);
        if (writer.ring().sourceNames().binding(WRITER_SOURCE_ID) == null) {
            nameTypesAndThread();
        }
        checkpoint(false);
    }

    /** Call before the log is used. */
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

    /** The time for the next record. It never goes back, so that the log can be searched by it. */
    public long nowNanos() {
        Instant now = clock.instant();
        return Math.max(state.timeNanos(), TimeUnit.SECONDS.toNanos(now.getEpochSecond()) + now.getNano());
    }

    public boolean fits(List<LogRecord.Builder> records) {
        return writer.fits(records.size(), bytesOf(records));
    }

    public boolean wouldOverwriteUnarchived(List<LogRecord.Builder> records) {
        return writer.wouldOverwrite(mark.archivedSeqno(), records.size(), bytesOf(records));
    }

    /** Refuses a name that is new, when the partition can take no more streams. */
    public void requireRoomFor(String stream) {
        if (flows.has(stream) || flows.hasRoom(mark.archivedSeqno())) {
            return;
        }
        throw state.streams().size() >= Ring.MAX_FLOW_ID
                ? Refusals.refuse(
                        Status.FAILED_PRECONDITION,
                        "stream: the partition has its limit of " + Ring.MAX_FLOW_ID + " streams")
                : Refusals.refuse(
                        Status.RESOURCE_EXHAUSTED,
                        "stream: no id is free until the records of ended streams are archived");
    }

    /** Appends records, which must {@link #fits fit}, so that either all or none of them survive a crash. */
    public List<LogRecord> commit(List<LogRecord.Builder> drafts) {
        try (Tracer.Span ignored = tracer.begin("commit", drafts.get(0).getStream())) {
            return append(drafts);
        }
    }

    private List<LogRecord> append(List<LogRecord.Builder> drafts) {
        boolean recycles = flows.mustRecycle() && !flows.has(drafts.get(0).getStream());
        if (recycles || writer.wouldOverwrite(checkpointedSeqno, drafts.size(), bytesOf(drafts))) {
            checkpoint(false);
        }
        long timeNanos = nowNanos();
        long previousNanos = state.timeNanos();
        // Any number will do that differs from the neighbours' and is not 0.
        int txnId = drafts.size() == 1 ? 0 : (int) (writer.nextSeqno() % Integer.MAX_VALUE) + 1;
        List<LogRecord> records = new ArrayList<>(drafts.size());
        for (LogRecord.Builder draft : drafts) {
            if (draft.getType() == RecordType.RECORD_TYPE_CLOUD_EVENT) {
                // Each has a microsecond to itself, so that a reader can go on strictly after one's timestamp.
                timeNanos = Math.max(timeNanos, previousNanos + MICROSECOND) / MICROSECOND * MICROSECOND;
            }
            previousNanos = timeNanos;
            LogRecord record = draft.setSeqno(writer.nextSeqno())
                    .setTimeNanos(timeNanos)
                    .setTxnId(txnId)
                    .build();
            stage(record);
            records.add(record);
        }
        writer.commit();
        for (LogRecord record : records) {
            state.apply(record);
            if (state.stream(record.getStream()) == null) {
                flows.release(record.getStream(), record.getSeqno());
            }
        }
        return records;
    }

    /** Call a few times a second. */
    public void tick() {
        writer.heartbeat(clock.millis());
        tracer.heartbeat();
        if (!ring().isStillAtPath()) {
            throw new IllegalStateException("The ring " + files.ring() + " was deleted or replaced while in use");
        }
        Gap overwritten = mark.overwritten();
        if (overwritten.getLastSeqno() > state.overwrittenThrough()) {
            commit(List.of(LogRecord.newBuilder()
                    .setType(RecordType.RECORD_TYPE_OVERWRITE_NOTED)
                    .setPayload(overwritten.toByteString())));
        }
    }

    public void checkpointIfChanged() {
        if (checkpointedSeqno < state.seqno()) {
            checkpoint(false);
        }
    }

    @Override
    public void close() {
        checkpoint(true);
        writer.close();
    }

    private void stage(LogRecord record) {
        int length = RecordLayout.payloadBytes(record);
        if (scratch.length < length) {
            scratch = new byte[Math.max(length, 2 * scratch.length)];
        }
        int flowId = record.getStream().isEmpty() ? 0 : flows.idOf(record.getStream());
        RecordLayout.write(record, flowId, descriptor, scratch);
        writer.append(descriptor.sourceId(WRITER_SOURCE_ID), scratch, 0, length);
    }

    private void checkpoint(boolean sync) {
        try (Tracer.Span ignored = tracer.begin("checkpoint", "")) {
            Checkpoint.write(files.checkpoint(), state.checkpoint(), sync);
            checkpointedSeqno = state.seqno();
        } catch (IOException e) {
            throw new UncheckedIOException("Cannot write " + files.checkpoint(), e);
        }
    }

    private void nameTypesAndThread() {
        for (RecordType type : RecordType.values()) {
            if (type != RecordType.UNRECOGNIZED && type != RecordType.RECORD_TYPE_UNSPECIFIED) {
                writer.nameType(
                        type.getNumber(),
                        type.name().replace("RECORD_TYPE_", "").toLowerCase(Locale.ROOT));
            }
        }
        writer.nameSource(WRITER_SOURCE_ID, "log-writer");
    }

    private static long bytesOf(List<LogRecord.Builder> records) {
        long bytes = 0;
        for (LogRecord.Builder record : records) {
            bytes += RecordLayout.payloadBytes(record);
        }
        return bytes;
    }
}
