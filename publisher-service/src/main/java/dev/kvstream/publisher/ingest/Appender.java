package dev.kvstream.publisher.ingest;

import com.google.protobuf.ByteString;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuilder;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.log.RecordScopes;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.trace.Tracer;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** The one way into the log for a stream's records, whoever sends them; what is committed goes out live at once. */
public final class Appender {
    private final PartitionLog log;
    private final BiConsumer<Frame, KvBatch> live;
    private final ConvertedKeys keys;
    private final IngestCounters counters;
    private final TokenPolicy tokens;

    /** Each batch is given to {@code live} as soon as it is committed. */
    public Appender(
            PartitionLog log,
            BiConsumer<Frame, KvBatch> live,
            ConvertedKeys keys,
            IngestCounters counters,
            TokenPolicy tokens) {
        this.log = log;
        this.live = live;
        this.keys = keys;
        this.counters = counters;
        this.tokens = tokens;
    }

    /** Decides which streams' batches are marked as not to be given to history with their tokens. */
    public TokenPolicy tokenPolicy() {
        return tokens;
    }

    public Change begin(String stream) {
        return new Change(stream);
    }

    /** Records of one stream that are committed together. Nothing happens until then. */
    public final class Change {
        private final String stream;
        private final List<FrameBuilder> records = new ArrayList<>();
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
            if (type == RecordType.STREAM_DEFINED
                    && RecordScopes.takesOverDeletedName(log.state(), stream, payload.asReadOnlyByteBuffer())) {
                // Going on with the old numbers would tell the new tenant how many batches the old one had.
                nextSequence = 0;
            }
            draft(type).payload(ByteStrings.arrayOf(payload));
            return this;
        }

        public Change addBatch(KvBatch batch) {
            draftBatch(batch);
            return this;
        }

        public Change addSourceBatch(KvBatch batch, long sourceSequence) {
            draftBatch(batch).sourceSequence(sourceSequence);
            return this;
        }

        public boolean fits() {
            return log.fits(records);
        }

        /** Whether the change fits the ring, but only by overwriting records that history does not have yet. */
        public boolean lacksRoomUntilArchived() {
            return fits() && log.wouldOverwriteUnarchived(records);
        }

        /** Refuses a change that this ring could never take. */
        public void requireFit() {
            if (!fits()) {
                RingGeometry ring = log.ring().geometry();
                throw new RefusedException(
                        ErrorCode.OUT_OF_RANGE,
                        "body: this ring takes at most " + ring.maxTransactionBytes() + " bytes in "
                                + ring.maxTransactionRecords() + " batches at a time; send less, or enlarge the ring");
            }
        }

        /** Refuses what a caller of the API can be made to send again, or smaller. */
        public Change requireRoom() {
            requireFit();
            if (log.wouldOverwriteUnarchived(records)) {
                throw new RefusedException(
                        ErrorCode.RESOURCE_EXHAUSTED,
                        "The ring is full of records that history does not have yet; try again");
            }
            log.requireRoomFor(stream);
            return this;
        }

        public void commit() {
            try (Tracer.Span ignored = log.tracer().begin("append", stream)) {
                Iterator<KvBatch> committedBatches = batches.iterator();
                for (Frame record : log.commit(records)) {
                    if (record.isBatch()) {
                        send(record, committedBatches.next());
                    }
                }
            }
        }

        private void send(Frame record, KvBatch batch) {
            try (Tracer.Span ignored = log.tracer().begin("send", stream)) {
                keys.learn(record, batch);
                live.accept(record, batch);
                counters.count(batch);
            }
        }

        private FrameBuilder draftBatch(KvBatch batch) {
            FrameBuilder record = draft(RecordType.BATCH)
                    .payload(batch.payload(), batch.checksum())
                    .count(batch.events().size())
                    .clears(batch.clears())
                    .format(batch.format().id())
                    .hashesTokens(tokens.hashes(log.state().definitionOf(stream).getSettings()));
            if (stagedKeys != null) {
                record.keyNotes(KeyNotes.take(batch.decode(), stagedKeys));
            }
            batches.add(batch);
            nextSequence++;
            return record;
        }

        private FrameBuilder draft(RecordType type) {
            FrameBuilder record = Frame.builder(type, stream).sequence(nextSequence);
            records.add(record);
            return record;
        }
    }
}
