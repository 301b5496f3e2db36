package dev.kvstream.history.store.mongo;

import com.mongodb.client.FindIterable;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoCursor;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.Projections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.bson.BsonDocument;
import org.bson.RawBsonDocument;
import org.bson.conversions.Bson;

/** Reads all of KernelCI's events once, to check that each can be migrated and to sum them up. It changes nothing. */
final class KernelCiSurvey {
    /** Migrated events have the epoch 0, and kvstream's own records a later one. */
    private static final Bson OF_KERNELCI =
            Filters.or(Filters.exists(RecordDocuments.EPOCH_START, false), Filters.eq(RecordDocuments.EPOCH_START, 0));

    private final Set<String> channels = new TreeSet<>();
    private long count;
    private long highestId;
    private boolean allHaveIds = true;

    /** It also shows each subscriber the events that have its last id. */
    KernelCiSurvey(MongoCollection<BsonDocument> events, List<KernelCiSubscriber> subscribers) {
        Map<Long, List<KernelCiSubscriber>> byLastId = subscribers.stream()
                .filter(subscriber -> subscriber.lastEventId() > 0)
                .collect(Collectors.groupingBy(KernelCiSubscriber::lastEventId));
        forEach(events, new BsonDocument(), event -> {
            if (!event.isMigrated()) {
                var unused = event.payload();
            }
            channels.add(event.channel());
            count++;
            highestId = Math.max(highestId, event.sequenceId());
            allHaveIds &= event.sequenceId() > 0;
            byLastId.getOrDefault(event.sequenceId(), List.of())
                    .forEach(subscriber -> subscriber.noteEventWithLastId(event));
        });
    }

    /** Passes on every event of KernelCI's, migrated or not, in that order. */
    static void forEach(MongoCollection<BsonDocument> events, Bson order, Consumer<KernelCiEvent> action) {
        String collection = events.getNamespace().getFullName();
        FindIterable<RawBsonDocument> query = events.find(OF_KERNELCI, RawBsonDocument.class)
                .projection(Projections.exclude(RecordDocuments.PAYLOAD))
                .sort(order)
                .allowDiskUse(true);
        try (MongoCursor<RawBsonDocument> documents = query.cursor()) {
            documents.forEachRemaining(document -> action.accept(KernelCiEvent.of(collection, document)));
        }
    }

    Set<String> channels() {
        return channels;
    }

    long count() {
        return count;
    }

    long highestId() {
        return highestId;
    }

    boolean allHaveIds() {
        return allHaveIds;
    }
}
