package dev.kvstream.history.store.mongo;

import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.IndexOptions;
import java.util.ArrayList;
import java.util.Date;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import org.bson.Document;

/** A new database, written as KernelCI's server and its migration guide write theirs. Times are in seconds from a day ago. */
final class KernelCiDatabase {
    final MongoDatabase database;
    final MongoCollection<Document> events;
    final MongoCollection<Document> subscribers;

    private final long startMs = System.currentTimeMillis() - TimeUnit.DAYS.toMillis(1);

    /** It has the guide's indexes, whose numbers are doubles as from a shell, and the one that the server adds. */
    KernelCiDatabase(MongoClient client) {
        database = client.getDatabase("test_" + UUID.randomUUID().toString().replace("-", ""));
        events = database.getCollection("eventhistory");
        subscribers = database.getCollection("subscriber_state");
        events.createIndex(
                new Document("timestamp", 1.0), named("ttl_timestamp").expireAfter(604_800L, TimeUnit.SECONDS));
        events.createIndex(new Document("channel", 1.0).append("sequence_id", 1.0), named("channel_sequence_id"));
        events.createIndex(new Document("data.kind", 1).append("timestamp", 1), named("kind_timestamp"));
        subscribers.createIndex(
                new Document("subscriber_id", 1.0),
                named("unique_subscriber_id").unique(true));
        subscribers.createIndex(new Document("last_poll", 1.0), named("last_poll"));
    }

    static IndexOptions named(String name) {
        return new IndexOptions().name(name);
    }

    Date time(int seconds) {
        return new Date(startMs + TimeUnit.SECONDS.toMillis(seconds));
    }

    Document event(int sequenceId, int seconds, String channel, String owner, Object data) {
        return new Document("timestamp", time(seconds))
                .append("sequence_id", sequenceId)
                .append("channel", channel)
                .append("owner", owner)
                .append("data", data);
    }

    /** A subscriber of the user {@code scheduler}. One that has never acknowledged an event has no last poll. */
    void addSubscriber(String id, String channel, boolean promiscuous, int lastEventId, Integer lastPollSeconds) {
        subscribers.insertOne(new Document("subscriber_id", id)
                .append("channel", channel)
                .append("user", "scheduler")
                .append("promiscuous", promiscuous)
                .append("last_event_id", lastEventId)
                .append("created_at", time(0))
                .append("last_poll", lastPollSeconds == null ? null : time(lastPollSeconds)));
    }

    List<String> indexNames() {
        return events.listIndexes().map(index -> index.getString("name")).into(new ArrayList<>());
    }

    /** Every collection's indexes and documents. */
    Map<String, List<Document>> contents() {
        Map<String, List<Document>> contents = new TreeMap<>();
        for (String name : database.listCollectionNames()) {
            MongoCollection<Document> collection = database.getCollection(name);
            contents.put(name, collection.find().into(collection.listIndexes().into(new ArrayList<>())));
        }
        return contents;
    }
}
