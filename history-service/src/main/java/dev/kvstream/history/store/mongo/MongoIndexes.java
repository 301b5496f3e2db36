package dev.kvstream.history.store.mongo;

import static java.util.Objects.requireNonNull;

import com.mongodb.MongoCommandException;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.IndexModel;
import dev.kvstream.history.store.StoredFormatException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.bson.conversions.Bson;
import org.jboss.logging.Logger;

/** The indexes that kvstream needs on one collection, and what it does about those that are there already. */
record MongoIndexes(MongoCollection<BsonDocument> collection, List<IndexModel> needed) {
    private static final Logger LOG = Logger.getLogger(MongoIndexes.class);
    private static final int INDEX_NOT_FOUND = 27;
    private static final String EXPIRES = "expireAfterSeconds";

    /** KernelCI's indexes on {@code eventhistory} whose names kvstream uses for other keys. */
    private static final Map<String, List<String>> KERNELCI_KEYS = Map.of(
            "channel_sequence_id", List.of("channel:1", "sequence_id:1"), "ttl_timestamp", List.of("timestamp:1"));

    /** Throws {@link StoredFormatException} if an index is in the way and is not KernelCI's. It changes nothing. */
    void check() {
        for (BsonDocument index : existing()) {
            if (!isReplaced(index) && needed.stream().anyMatch(model -> conflicts(index, model))) {
                throw new StoredFormatException(collection.getNamespace() + " has the index " + nameOf(index) + " on "
                        + keysOf(index) + ", which conflicts with one that kvstream needs."
                        + " Nothing was changed; drop that index, or give kvstream a database of its own");
            }
        }
    }

    /** Drops KernelCI's indexes that are in the way, and those by which MongoDB would delete events unseen. */
    void dropReplaced() {
        for (BsonDocument index : existing()) {
            if (isReplaced(index)) {
                // By its keys, since another replica may have made kvstream's index of that name meanwhile.
                drop(collection, index.getDocument("key"));
                LOG.infof("Dropped the index %s of %s", nameOf(index), collection.getNamespace());
            }
        }
    }

    void create() {
        collection.createIndexes(needed);
    }

    /** Drops the index with those keys, if there is one. */
    static void drop(MongoCollection<BsonDocument> collection, Bson keys) {
        try {
            collection.dropIndex(keys);
        } catch (MongoCommandException e) {
            if (e.getErrorCode() != INDEX_NOT_FOUND) {
                throw e;
            }
        }
    }

    private List<BsonDocument> existing() {
        return collection.listIndexes(BsonDocument.class).into(new ArrayList<>());
    }

    private boolean isReplaced(BsonDocument index) {
        return collection.getNamespace().getCollectionName().equals(MongoRecords.COLLECTION)
                && (index.containsKey(EXPIRES) || keysOf(index).equals(KERNELCI_KEYS.get(nameOf(index))));
    }

    /** MongoDB refuses a name that is taken by another index, and a second name for the same index. */
    private static boolean conflicts(BsonDocument index, IndexModel model) {
        Bson filter = model.getOptions().getPartialFilterExpression();
        boolean sameName = nameOf(index).equals(model.getOptions().getName());
        boolean sameIndex = keysOf(index).equals(describe(model.getKeys().toBsonDocument()))
                && isSet(index, "unique") == model.getOptions().isUnique()
                && !isSet(index, "sparse")
                && Objects.equals(
                        describe(index.getDocument("partialFilterExpression", new BsonDocument())),
                        filter == null ? List.of() : describe(filter.toBsonDocument()));
        return sameName != sameIndex
                || (sameName && Stream.of(EXPIRES, "hidden").anyMatch(index::containsKey));
    }

    private static boolean isSet(BsonDocument index, String option) {
        BsonValue value = index.get(option, BsonBoolean.FALSE);
        return value.isNumber() ? value.asNumber().doubleValue() != 0 : value.equals(BsonBoolean.TRUE);
    }

    private static String nameOf(BsonDocument index) {
        return index.getString("name").getValue();
    }

    private static List<String> keysOf(BsonDocument index) {
        return describe(requireNonNull(index.getDocument("key")));
    }

    /** In order, and whatever the type of the numbers, which a shell writes as doubles. */
    private static List<String> describe(BsonDocument fields) {
        return fields.entrySet().stream()
                .map(field -> field.getKey() + ":"
                        + (field.getValue().isNumber()
                                ? Long.toString(field.getValue().asNumber().longValue())
                                : field.getValue().toString()))
                .toList();
    }
}
