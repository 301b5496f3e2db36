package dev.kvstream.history.store.mongo;

import static com.mongodb.client.model.Filters.and;
import static com.mongodb.client.model.Filters.eq;

import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.Projections;
import com.mongodb.client.model.Updates;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.store.HistoryStore;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.conversions.Bson;

/**
 * The collection {@code partitions}. Format version 1 calls a head's version {@code version}, and the first change by this
 * release renames it. A replica of that release, which cannot see segments, then fails on the partition instead of
 * serving its log without them.
 */
final class MongoHeads {
    private static final String ID = "_id";
    private static final String VERSION = "revision";
    private static final String OLDER_VERSION = "version";
    private static final String EXPIRED = "expired_sequence_id";

    private final MongoCollection<BsonDocument> collection;

    MongoHeads(MongoCollection<BsonDocument> collection) {
        this.collection = collection;
    }

    List<Integer> partitions() {
        return collection
                .find()
                .projection(Projections.include(ID))
                .map(head -> head.getInt32(ID).getValue())
                .into(new ArrayList<>());
    }

    Optional<HistoryStore.Head> get(int partition) {
        return Optional.ofNullable(collection.find(eq(ID, partition)).first())
                .map(head -> new HistoryStore.Head(
                                head.getInt64(head.containsKey(VERSION) ? VERSION : OLDER_VERSION)
                                        .getValue(),
                                MongoStore.valueOf(head, PartitionInfo.parser()))
                        .withExpiredSeqno(
                                head.getInt64(EXPIRED, new BsonInt64(0)).getValue()));
    }

    boolean swap(int partition, long expectedVersion, PartitionInfo info) {
        Bson unchanged =
                and(eq(ID, partition), Filters.or(eq(VERSION, expectedVersion), eq(OLDER_VERSION, expectedVersion)));
        Bson change = Updates.combine(
                Updates.set(VERSION, expectedVersion + 1),
                Updates.unset(OLDER_VERSION),
                MongoStore.setValue(info.getHeadSeqno(), info));
        return MongoStore.updateOrInsert(collection, unchanged, change, expectedVersion == 0);
    }

    void raiseExpiredSeqno(int partition, long seqno) {
        collection.updateOne(eq(ID, partition), Updates.max(EXPIRED, seqno));
    }
}
