package dev.kvstream.history.store.mongo;

import static com.mongodb.client.model.Filters.and;
import static com.mongodb.client.model.Filters.eq;
import static com.mongodb.client.model.Filters.exists;

import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.Indexes;
import com.mongodb.client.model.UpdateOneModel;
import dev.kvstream.history.store.Messages;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.service.CloudEvents;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.conversions.Bson;

/**
 * One pass over KernelCI's events, which gives each its seqno and the other fields of a record. A seqno follows from the
 * plan and from fields that keep their values, so a pass after one that was cut off gives the same numbers.
 */
final class EventNumbering {
    /** KernelCI's servers take an id and then the time, so the two orders can differ a little. */
    static final long MAX_DISORDER_MS = 60_000;

    static final Bson BY_ID = Indexes.ascending(RecordDocuments.SEQNO);
    static final Bson BY_TIME = Indexes.ascending(RecordDocuments.TIMESTAMP, "_id");

    private static final long DEFAULT_SCOPE_ID = 0;
    private static final int DOCUMENTS_PER_WRITE = 1000;
    private static final int BYTES_PER_WRITE = 4 << 20;

    /**
     * How the events are numbered.
     *
     * @param keepsIds whether an event's seqno is its sequence id; otherwise they are numbered in order of time
     * @param highestId the highest id that KernelCI gave out, above which kvstream's own numbers start
     */
    record Plan(boolean keepsIds, long highestId) {
        Bson order() {
            return keepsIds ? BY_ID : BY_TIME;
        }
    }

    private final MongoCollection<BsonDocument> events;
    private final Pieces pieces;
    private final Plan plan;
    private final List<UpdateOneModel<BsonDocument>> updates = new ArrayList<>();
    private long updateBytes;
    private long lastSeqno;
    private long lastTimeNanos;

    EventNumbering(MongoCollection<BsonDocument> events, Pieces pieces, Plan plan) {
        this.events = events;
        this.pieces = pieces;
        this.plan = plan;
        this.lastSeqno = plan.highestId();
    }

    /** Whether no id occurs twice, and the ids rise with time. That is so unless KernelCI's counter has started again. */
    static boolean hasUsableIds(MongoCollection<BsonDocument> events) {
        IdCheck check = new IdCheck();
        KernelCiSurvey.forEach(events, BY_ID, check);
        return check.usable;
    }

    /** Shows each event with its seqno to the observer, in order, and returns the seqno after which the log goes on. */
    long run(ObjLongConsumer<KernelCiEvent> observer) {
        KernelCiSurvey.forEach(events, plan.order(), event -> {
            long seqno = plan.keepsIds() ? event.sequenceId() : ++lastSeqno;
            // No two CloudEvents have the same time, so that a reader can go on strictly after one.
            lastTimeNanos = Math.max(lastTimeNanos + 1000, TimeUnit.MILLISECONDS.toNanos(event.timeMs()));
            if (!event.isMigrated()) {
                migrate(event, seqno);
            }
            observer.accept(event, seqno);
        });
        flush();
        return lastSeqno;
    }

    private void migrate(KernelCiEvent event, long seqno) {
        Frame record = Frame.builder(RecordType.CLOUD_EVENT, event.channel())
                .seqno(seqno)
                .timeNanos(lastTimeNanos)
                .scopeId(DEFAULT_SCOPE_ID)
                .payload(event.payload())
                .build();
        boolean inPieces = event.documentBytes() + record.payloadLength() > KernelCiEvent.MAX_DOCUMENT_BYTES;
        if (inPieces) {
            pieces.put(0, event.channel(), seqno, Messages.toMessage(record).toByteString());
        }
        BsonDocument added = RecordDocuments.toDocument(0, 0, record, inPieces);
        added.keySet().removeAll(Set.of(RecordDocuments.TIMESTAMP, CloudEvents.DATA));
        if (event.sequenceId() > 0) {
            added.put(KernelCiEvent.ORIGINAL_SEQUENCE_ID, new BsonInt64(event.sequenceId()));
        }
        updates.add(new UpdateOneModel<>(
                and(eq("_id", event.fields().id()), exists(RecordDocuments.EPOCH_START, false)),
                new BsonDocument("$set", added)));
        updateBytes += record.payloadLength();
        if (updates.size() == DOCUMENTS_PER_WRITE || updateBytes >= BYTES_PER_WRITE) {
            flush();
        }
    }

    private void flush() {
        if (!updates.isEmpty()) {
            events.bulkWrite(updates);
            updates.clear();
            updateBytes = 0;
        }
    }

    /** Takes the events in order of their ids. */
    private static final class IdCheck implements Consumer<KernelCiEvent> {
        private boolean usable = true;
        private long lastId;
        private long latestMs;

        @Override
        public void accept(KernelCiEvent event) {
            usable &= event.sequenceId() > lastId && event.timeMs() >= latestMs - MAX_DISORDER_MS;
            lastId = event.sequenceId();
            latestMs = Math.max(latestMs, event.timeMs());
        }
    }
}
