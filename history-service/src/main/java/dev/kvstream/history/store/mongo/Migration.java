package dev.kvstream.history.store.mongo;

import static com.mongodb.client.model.Filters.eq;
import static java.util.Objects.requireNonNull;

import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.FindOneAndUpdateOptions;
import com.mongodb.client.model.IndexOptions;
import com.mongodb.client.model.ReturnDocument;
import com.mongodb.client.model.Updates;
import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.StoredFormatException;
import dev.kvstream.history.store.mongo.EventNumbering.Plan;
import dev.kvstream.protocol.Names;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.conversions.Bson;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Makes the events in a database of KernelCI's the first records of partition 0, and takes over its durable subscribers.
 * Every step may be repeated, also by another replica at the same time. Setting the partition's head completes it.
 */
final class Migration {
    private static final Logger LOG = Logger.getLogger(Migration.class);
    private static final Bson UNDER_WAY = eq("_id", "migration");
    private static final Bson UNMIGRATED = eq(RecordDocuments.PARTITION, null);
    private static final String TEMPORARY_INDEX = "migration_by_";
    private static final String KEEPS_IDS = "keeps_ids";
    private static final String HIGHEST_ID = "highest_id";

    private final HistoryStore store;
    private final MongoDatabase database;
    private final MongoCollection<BsonDocument> events;
    private final MongoCollection<BsonDocument> meta;
    private final Pieces pieces;
    private final MongoSubscribers subscriberTable;
    private final boolean resuming;
    private final List<KernelCiSubscriber> subscribers;

    /** Null unless there is a log to be made. */
    private final @Nullable KernelCiSurvey survey;

    /** Reads what there is to migrate, and changes nothing. Throws {@link StoredFormatException} if it cannot be migrated. */
    Migration(HistoryStore store, MongoDatabase database, Pieces pieces, MongoSubscribers subscriberTable) {
        this.store = store;
        this.database = database;
        this.events = database.getCollection(MongoRecords.COLLECTION, BsonDocument.class);
        this.meta = database.getCollection(MongoStore.META, BsonDocument.class);
        this.pieces = pieces;
        this.subscriberTable = subscriberTable;
        this.resuming = meta.find(UNDER_WAY).first() != null;
        this.subscribers = subscriberTable.readKernelCi(System.currentTimeMillis());
        // The head is read first, since another replica may finish the migration meanwhile.
        boolean hasLog = store.head(0).isPresent();
        if (hasLog && hasUnmigratedEvents()) {
            throw new StoredFormatException(events.getNamespace()
                    + " holds events of KernelCI's, which must come first, but partition 0 has a log already."
                    + " Nothing was changed; move those events out, or migrate them in a database of their own");
        }
        boolean needed = !hasLog && (resuming || !subscribers.isEmpty() || hasUnmigratedEvents());
        this.survey = needed ? checkEvents() : null;
    }

    void run() {
        if (survey == null) {
            // KernelCI's ids mean nothing in a log that kvstream began, and its subscribers have seen none of that log.
            subscribers.forEach(subscriber -> subscriberTable.adopt(subscriber.documentId(), subscriber.toState(0)));
        } else {
            LOG.infof(
                    "%s KernelCI's %d events and %d subscribers in %s",
                    resuming ? "Going on with" : "Migrating", survey.count(), subscribers.size(), database.getName());
            Plan plan = storedPlan().orElseGet(() -> makePlan(survey));
            if (store.head(0).isEmpty()) {
                migrate(survey, plan);
            }
        }
        if (survey != null || resuming) {
            for (BsonDocument index : events.listIndexes(BsonDocument.class).into(new ArrayList<>())) {
                if (index.getString("name").getValue().startsWith(TEMPORARY_INDEX)) {
                    MongoIndexes.drop(events, index.getDocument("key"));
                }
            }
            meta.deleteOne(UNDER_WAY);
        }
    }

    private boolean hasUnmigratedEvents() {
        return events.find(UNMIGRATED).first() != null;
    }

    private KernelCiSurvey checkEvents() {
        requirePlainCollection(events);
        requirePlainCollection(subscriberTable.collection);
        LOG.infof("Checking whether the documents in %s can be migrated", events.getNamespace());
        KernelCiSurvey found = new KernelCiSurvey(events, subscribers);
        for (String channel : found.channels()) {
            if (store.catalog()
                    .get(channel)
                    .filter(entry -> entry.getPartition() != 0)
                    .isPresent()) {
                throw new StoredFormatException(events.getNamespace() + " holds events of KernelCI's channel "
                        + Names.quote(channel) + ", which kvstream has placed outside partition 0."
                        + " Nothing was changed; migrate them in a database of their own");
            }
        }
        return found;
    }

    /** Any other kind of collection could refuse the migration's writes halfway. */
    private void requirePlainCollection(MongoCollection<BsonDocument> collection) {
        BsonDocument found = database.listCollections(BsonDocument.class)
                .filter(eq("name", collection.getNamespace().getCollectionName()))
                .first();
        BsonDocument options = found == null ? new BsonDocument() : found.getDocument("options", new BsonDocument());
        for (String option : List.of("capped", "validator", "timeseries", "viewOn")) {
            if (options.containsKey(option)
                    && !List.of(BsonBoolean.FALSE, new BsonDocument()).contains(options.get(option))) {
                throw new StoredFormatException(collection.getNamespace() + " has the option " + option
                        + ", with which it cannot be migrated. Nothing was changed; make it a plain collection");
            }
        }
    }

    private Optional<Plan> storedPlan() {
        return Optional.ofNullable(meta.find(UNDER_WAY).first()).map(Migration::planOf);
    }

    /** The plan is stored before any event is changed, and the first one to be stored holds. */
    private Plan makePlan(KernelCiSurvey found) {
        boolean keepsIds = false;
        if (found.allHaveIds()) {
            ensureIndex(EventNumbering.BY_ID);
            keepsIds = EventNumbering.hasUsableIds(events);
        }
        long highestId =
                subscribers.stream().mapToLong(KernelCiSubscriber::lastEventId).reduce(found.highestId(), Math::max);
        return planOf(requireNonNull(meta.findOneAndUpdate(
                UNDER_WAY,
                Updates.combine(Updates.setOnInsert(KEEPS_IDS, keepsIds), Updates.setOnInsert(HIGHEST_ID, highestId)),
                new FindOneAndUpdateOptions().upsert(true).returnDocument(ReturnDocument.AFTER))));
    }

    /** An earlier release stored no plan, and numbered the events from 1. */
    private static Plan planOf(BsonDocument stored) {
        return new Plan(
                stored.getBoolean(KEEPS_IDS, BsonBoolean.FALSE).getValue(),
                stored.getInt64(HIGHEST_ID, new BsonInt64(0)).getValue());
    }

    /** Without an index, MongoDB would take longer to sort millions of events than the client waits for an answer. */
    private void ensureIndex(Bson keys) {
        List<String> fields = List.copyOf(keys.toBsonDocument().keySet());
        boolean exists = events.listIndexes(BsonDocument.class)
                .map(index -> List.copyOf(index.getDocument("key").keySet()))
                .into(new ArrayList<>())
                .contains(fields);
        if (!exists) {
            events.createIndex(keys, new IndexOptions().name(TEMPORARY_INDEX + fields.get(0)));
        }
    }

    private void migrate(KernelCiSurvey found, Plan plan) {
        ensureIndex(plan.order());
        // Where the ids are kept, a last_event_id is a position, unless it is from before the counter started again.
        Map<String, List<KernelCiSubscriber>> toPlace = subscribers.stream()
                .filter(subscriber -> !plan.keepsIds() || subscriber.lastEventId() > found.highestId())
                .collect(Collectors.groupingBy(KernelCiSubscriber::channel));
        long head = new EventNumbering(events, pieces, plan).run((event, seqno) -> {
            for (KernelCiSubscriber subscriber : toPlace.getOrDefault(event.channel(), List.of())) {
                if (plan.keepsIds() ? subscriber.isAfterLastUse(event) : subscriber.mayBeUnacknowledged(event)) {
                    subscriber.resumeAt(seqno);
                }
            }
        });
        for (KernelCiSubscriber subscriber : subscribers) {
            subscriberTable.adopt(
                    subscriber.documentId(), subscriber.toState(plan.keepsIds() ? subscriber.lastEventId() : head));
        }
        for (String channel : found.channels()) {
            store.catalog()
                    .swap(
                            channel,
                            0,
                            CatalogEntry.newBuilder()
                                    .setStream(channel)
                                    .setExists(true)
                                    .build());
        }
        store.swapHead(0, 0, PartitionInfo.newBuilder().setHeadSeqno(head).build());
        LOG.infof(
                "Migrated %d events of %d channels, %s",
                found.count(),
                found.channels().size(),
                plan.keepsIds()
                        ? "which keep their sequence ids"
                        : "numbered by time from " + (plan.highestId() + 1)
                                + ", since their sequence ids were missing, repeated or out of order");
    }
}
