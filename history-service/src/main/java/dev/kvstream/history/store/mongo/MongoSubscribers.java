package dev.kvstream.history.store.mongo;

import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.IndexModel;
import com.mongodb.client.model.IndexOptions;
import com.mongodb.client.model.Indexes;
import com.mongodb.client.model.Projections;
import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.history.store.SubscriberTable;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.bson.conversions.Bson;

/** The collection {@code subscriber_state}. */
final class MongoSubscribers extends MongoTable<SubscriptionState> implements SubscriberTable {
    private static final String ID = "subscriber_id";
    private static final String LAST_POLL = "last_poll";
    private static final String SUBSCRIPTIONS = "subscription_ids";
    private static final Bson OF_KERNELCI = Filters.exists(VALUE, false);

    MongoSubscribers(MongoCollection<BsonDocument> collection) {
        super(collection, ID, SubscriptionState.parser());
    }

    static List<IndexModel> indexes() {
        return List.of(
                new IndexModel(
                        Indexes.ascending(ID),
                        new IndexOptions().name("unique_subscriber_id").unique(true)),
                new IndexModel(Indexes.ascending(LAST_POLL), new IndexOptions().name(LAST_POLL)),
                new IndexModel(Indexes.ascending(SUBSCRIPTIONS), new IndexOptions().name(SUBSCRIPTIONS)));
    }

    /** Reads the documents that KernelCI wrote, and throws if one of them cannot be migrated. */
    List<KernelCiSubscriber> readKernelCi(long nowMs) {
        Map<String, KernelCiSubscriber> found = new LinkedHashMap<>();
        collection.find(OF_KERNELCI).forEach(document -> {
            KernelCiFields fields = new KernelCiFields(collection.getNamespace().getFullName(), document);
            KernelCiSubscriber subscriber = new KernelCiSubscriber(fields, nowMs);
            if (found.put(subscriber.subscriberId(), subscriber) != null) {
                throw fields.refuse(ID + ": another document has the same");
            }
        });
        return List.copyOf(found.values());
    }

    /** Gives a document of KernelCI's its state, unless another replica has done so. */
    void adopt(BsonValue documentId, SubscriptionState state) {
        collection.updateOne(Filters.and(Filters.eq("_id", documentId), OF_KERNELCI), updateTo(state));
    }

    @Override
    public Optional<String> subscriberOf(long subscriptionId) {
        return Optional.ofNullable(collection
                        .find(Filters.eq(SUBSCRIPTIONS, subscriptionId))
                        .projection(Projections.include(ID))
                        .first())
                .map(found -> found.getString(ID).getValue());
    }

    @Override
    public long size() {
        return collection.estimatedDocumentCount();
    }

    @Override
    BsonDocument readableFields(SubscriptionState state) {
        return new BsonDocument(RecordDocuments.CHANNEL, new BsonString(state.getChannel()))
                .append("user", new BsonString(state.getUser()))
                .append("promiscuous", BsonBoolean.valueOf(state.getPromiscuous()))
                .append("last_event_id", new BsonInt64(state.getAcknowledged()))
                .append("created_at", new BsonDateTime(state.getCreatedMs()))
                .append(LAST_POLL, new BsonDateTime(state.getLastPollMs()))
                .append(
                        SUBSCRIPTIONS,
                        new BsonArray(
                                state.getIdsList().stream().map(BsonInt64::new).toList()));
    }
}
