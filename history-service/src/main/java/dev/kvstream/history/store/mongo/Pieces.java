package dev.kvstream.history.store.mongo;

import static com.mongodb.client.model.Filters.and;
import static com.mongodb.client.model.Filters.eq;
import static com.mongodb.client.model.Filters.lte;
import static dev.kvstream.history.store.mongo.RecordDocuments.PARTITION;
import static dev.kvstream.history.store.mongo.RecordDocuments.SEQNO;

import com.google.protobuf.ByteString;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.IndexModel;
import com.mongodb.client.model.IndexOptions;
import com.mongodb.client.model.Indexes;
import com.mongodb.client.model.Sorts;
import com.mongodb.client.model.UpdateOptions;
import com.mongodb.client.model.Updates;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.conversions.Bson;

/** Bytes that may be larger than a MongoDB document, kept in numbered pieces under a partition, a name and a seqno. */
final class Pieces {
    static final int PIECE_BYTES = 8 << 20;

    private static final String NAME = "name";
    private static final String PIECE = "piece";
    private static final String OF = "of";
    private static final String BYTES = "bytes";

    private final MongoCollection<BsonDocument> collection;

    Pieces(MongoCollection<BsonDocument> collection) {
        this.collection = collection;
    }

    static List<IndexModel> indexes() {
        return List.of(new IndexModel(
                Indexes.ascending(PARTITION, NAME, SEQNO, PIECE),
                new IndexOptions().name("piece").unique(true)));
    }

    void put(int partition, String name, long seqno, ByteString bytes) {
        int pieces = bytes.size() / PIECE_BYTES + 1;
        for (int piece = 0; piece < pieces; piece++) {
            ByteString part = bytes.substring(piece * PIECE_BYTES, Math.min(bytes.size(), (piece + 1) * PIECE_BYTES));
            collection.updateOne(
                    and(named(partition, name), eq(SEQNO, seqno), eq(PIECE, piece)),
                    Updates.combine(Updates.set(OF, pieces), Updates.set(BYTES, new BsonBinary(part.toByteArray()))),
                    new UpdateOptions().upsert(true));
        }
    }

    /** Empty unless every piece is there. */
    Optional<ByteString> get(int partition, String name, long seqno) {
        List<BsonDocument> found = collection
                .find(and(named(partition, name), eq(SEQNO, seqno)))
                .sort(Sorts.ascending(PIECE))
                .into(new ArrayList<>());
        if (found.isEmpty()
                || found.get(0).getInt32(PIECE).getValue() != 0
                || found.size() < found.get(0).getInt32(OF).getValue()) {
            return Optional.empty();
        }
        List<BsonDocument> pieces = found.subList(0, found.get(0).getInt32(OF).getValue());
        return Optional.of(ByteString.copyFrom(pieces.stream()
                .map(piece -> RecordDocuments.bytes(piece, BYTES))
                .toList()));
    }

    void deleteThrough(int partition, String name, long seqno) {
        collection.deleteMany(and(named(partition, name), lte(SEQNO, seqno)));
    }

    private static Bson named(int partition, String name) {
        return and(eq(PARTITION, partition), eq(NAME, name));
    }
}
