package dev.kvstream.history.store.mongo;

import static com.mongodb.client.model.Filters.and;
import static com.mongodb.client.model.Filters.eq;
import static java.util.Objects.requireNonNull;

import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoCursor;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.Sorts;
import com.mongodb.client.model.UpdateOneModel;
import com.mongodb.client.model.Updates;
import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.StoredFormatException;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.service.CloudEvents;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonType;
import org.bson.BsonValue;
import org.bson.conversions.Bson;
import org.jboss.logging.Logger;

/**
 * Makes the older {@code eventhistory}, whose documents have only a timestamp and data, the first records of partition
 * 0. It adds fields to them and takes none away. An event's number is its rank by time, so a run that was cut off, or
 * one on another replica, gives the same numbers.
 */
final class Migration {
    private static final Logger LOG = Logger.getLogger(Migration.class);
    private static final String CHANNEL = "node";
    private static final String ID = "_id";
    private static final Bson UNDER_WAY = eq(ID, "migration");
    private static final Bson OLDER = eq(RecordDocuments.PARTITION, null);
    private static final int DOCUMENTS_PER_WRITE = 1000;

    private final HistoryStore store;
    private final MongoCollection<BsonDocument> events;
    private final MongoCollection<BsonDocument> meta;

    Migration(HistoryStore store, MongoCollection<BsonDocument> events, MongoCollection<BsonDocument> meta) {
        this.store = store;
        this.events = events;
        this.meta = meta;
    }

    /** Throws {@link StoredFormatException}, having changed nothing, if what it finds cannot be migrated. */
    void runIfNeeded() {
        boolean resuming = meta.find(UNDER_WAY).first() != null;
        boolean found = events.find(OLDER).first() != null;
        if (found) {
            requireMigratable();
            LOG.infof(
                    "%s %d events of the older format in %s",
                    resuming ? "Going on with" : "Found", events.countDocuments(OLDER), events.getNamespace());
            MongoStore.updateOrInsert(meta, UNDER_WAY, Updates.currentDate("started"), true);
        }
        dropExpiringIndexes();
        if (found || resuming) {
            if (store.head(0).isEmpty()) {
                long count = number();
                store.catalog()
                        .swap(
                                CHANNEL,
                                0,
                                CatalogEntry.newBuilder()
                                        .setStream(CHANNEL)
                                        .setExists(true)
                                        .build());
                store.swapHead(
                        0, 0, PartitionInfo.newBuilder().setHeadSeqno(count).build());
                LOG.infof("Migrated %d events to the channel %s, with sequence ids from 1", count, CHANNEL);
            }
            meta.deleteOne(UNDER_WAY);
        }
    }

    private void requireMigratable() {
        Bson foreign = Filters.or(
                Filters.exists(RecordDocuments.SEQNO),
                Filters.not(Filters.type(RecordDocuments.TIMESTAMP, BsonType.DATE_TIME)));
        if (events.find(and(OLDER, foreign)).first() != null) {
            throw new StoredFormatException(
                    events.getNamespace()
                            + " holds documents that are neither kvstream's nor of the older format; give kvstream a database of its own");
        }
        // In this order, since another replica may finish the migration meanwhile.
        if (store.head(0).isPresent() && events.find(OLDER).first() != null) {
            throw new StoredFormatException(
                    events.getNamespace()
                            + " holds events of the older format, which must come first, but partition 0 has a log already."
                            + " Nothing was changed or deleted; move those events out, or migrate them in a database of their own");
        }
    }

    private void dropExpiringIndexes() {
        for (BsonDocument index : events.listIndexes(BsonDocument.class).into(new ArrayList<>())) {
            if (index.containsKey("expireAfterSeconds")) {
                events.dropIndex(index.getString("name").getValue());
                LOG.infof(
                        "Dropped the index %s, by which MongoDB deleted events unseen",
                        index.getString("name").getValue());
            }
        }
    }

    private long number() {
        List<UpdateOneModel<BsonDocument>> updates = new ArrayList<>();
        long seqno = 0;
        long timeNanos = 0;
        try (MongoCursor<BsonDocument> all = events.find()
                .sort(Sorts.ascending(RecordDocuments.TIMESTAMP, ID))
                .allowDiskUse(true)
                .cursor()) {
            while (all.hasNext()) {
                BsonDocument event = all.next();
                seqno++;
                // No two CloudEvents have the same time, so that a reader can go on strictly after one.
                timeNanos = Math.max(
                        timeNanos + 1000,
                        TimeUnit.MILLISECONDS.toNanos(
                                event.getDateTime(RecordDocuments.TIMESTAMP).getValue()));
                if (!event.containsKey(RecordDocuments.PARTITION)) {
                    updates.add(updateOf(event, seqno, timeNanos));
                }
                if (!updates.isEmpty() && (updates.size() == DOCUMENTS_PER_WRITE || !all.hasNext())) {
                    events.bulkWrite(updates);
                    updates.clear();
                }
            }
        }
        return seqno;
    }

    private UpdateOneModel<BsonDocument> updateOf(BsonDocument event, long seqno, long timeNanos) {
        BsonValue id = requireNonNull(event.get(ID));
        Frame record = Frame.builder(RecordType.CLOUD_EVENT, CHANNEL)
                .seqno(seqno)
                .timeNanos(timeNanos)
                .payload(EventData.payloadOf(id, event.get(CloudEvents.DATA, BsonNull.VALUE)))
                .build();
        BsonDocument added = RecordDocuments.toDocument(0, 0, record, false);
        added.keySet().removeAll(Set.of(RecordDocuments.TIMESTAMP, CloudEvents.DATA));
        return new UpdateOneModel<>(and(eq(ID, id), OLDER), new BsonDocument("$set", added));
    }
}
