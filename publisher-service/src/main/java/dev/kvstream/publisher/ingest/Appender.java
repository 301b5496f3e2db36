package dev.kvstream.publisher.ingest;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.output.ConvertedKeys;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.trace.Tracer;
import dev.kvstream.service.Refusals;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** The one way into the log for a stream's records, whoever sends them; what is committed goes out live at once. */
public final class Appender {
    private final PartitionLog log;
    private final BiConsumer<LogRecord, KvBatch> live;
    private final ConvertedKeys keys;
    private final IngestCounters counters;

    /** Each batch is given to {@code live} as soon as it is committed. */
    public Appender(
            PartitionLog log, BiConsumer<LogRecord, KvBatch> live, ConvertedKeys keys, IngestCounters counters) {
        this.log = log;
        this.live = live;
        this.keys = keys;
        this.counters = counters;
    }

    public Change begin(String stream) {
        return new Change(stream);
    }

    /** Records of one stream that are committed together. Nothing happens until then. */
    public final class Change {
        private final String stream;
        private final List<LogRecord.Builder> records = new ArrayList<>();
        private final List<KvBatch> batches = new ArrayList<>();
        private final @Nullable KeyMemory stagedKeys;
        private long nextSequence;

        private Change(String stream) {
            this.stream = stream;
            this.nextSequence = log.state().nextSequence(stream);
            this.stagedKeys = keys.stage(stream);
        }

        /** The sequence that the next batch added will get. */
        public long nextSequence() {
            return nextSequence;
        }

        /** The seqno that the next record added will get. */
        public long nextSeqno() {
            return log.state().seqno() + records.size() + 1;
        }

        public Change add(RecordType type, ByteString payload) {
            draft(type, payload);
            return this;
        }

        public Change addBatch(KvBatch batch) {
            draftBatch(batch);
            return this;
        }

        public Change addSourceBatch(KvBatch batch, long sourceSequence) {
            draftBatch(batch).setSourceSequence(sourceSequence);
            return this;
        }

        public boolean fits() {
            return log.fits(records);
        }

        /** Refuses what a caller of the API can be made to send again, or smaller. */
        public Change requireRoom() {
            if (!fits()) {
                RingGeometry ring = log.ring().geometry();
                throw Refusals.refuse(
                        Status.OUT_OF_RANGE,
                        "body: this ring takes at most " + ring.maxTransactionBytes() + " bytes in "
                                + ring.maxTransactionRecords() + " batches at a time; send less, or enlarge the ring");
            }
            if (log.wouldOverwriteUnarchived(records)) {
                throw Refusals.refuse(
                        Status.RESOURCE_EXHAUSTED,
                        "The ring is full of records that history does not have yet; try again");
            }
            log.requireRoomFor(stream);
            return this;
        }

        public void commit() {
            try (Tracer.Span ignored = log.tracer().begin("append", stream)) {
                Iterator<KvBatch> committedBatches = batches.iterator();
                for (LogRecord record : log.commit(records)) {
                    if (record.getType() == RecordType.RECORD_TYPE_BATCH) {
                        send(record, committedBatches.next());
                    }
                }
            }
        }

        private void send(LogRecord record, KvBatch batch) {
            try (Tracer.Span ignored = log.tracer().begin("send", stream)) {
                keys.learn(record, batch);
                live.accept(record, batch);
                counters.count(batch);
            }
        }

        private LogRecord.Builder draftBatch(KvBatch batch) {
            LogRecord.Builder record = draft(
                            RecordType.RECORD_TYPE_BATCH, UnsafeByteOperations.unsafeWrap(batch.payload()))
                    .setCount(batch.events().size())
                    .setClears(batch.clears())
                    .setFormat(batch.format().id());
            if (stagedKeys != null) {
                record.setKeyNotes(UnsafeByteOperations.unsafeWrap(KeyNotes.take(batch.decode(), stagedKeys)));
            }
            batches.add(batch);
            nextSequence++;
            return record;
        }

        private LogRecord.Builder draft(RecordType type, ByteString payload) {
            LogRecord.Builder record = LogRecord.newBuilder()
                    .setType(type)
                    .setStream(stream)
                    .setSequence(nextSequence)
                    .setPayload(payload);
            records.add(record);
            return record;
        }
    }
}
