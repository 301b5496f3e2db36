package dev.kvstream.history.store.mongo;

import static com.mongodb.client.model.Filters.and;
import static com.mongodb.client.model.Filters.eq;
import static com.mongodb.client.model.Filters.gt;

import com.google.protobuf.MessageLite;
import com.google.protobuf.Parser;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.Sorts;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.StoredFormatException;
import dev.kvstream.history.store.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.conversions.Bson;
import org.jspecify.annotations.Nullable;

/** A collection with a document for each key: its version, its message, and whichever fields people or indexes read. */
class MongoTable<T extends MessageLite> implements Table<T> {
    private static final String VERSION = "version";
    static final String VALUE = "value";

    final MongoCollection<BsonDocument> collection;

    private final String keyField;
    private final Parser<T> parser;

    /** The key's field must have a unique index. */
    MongoTable(MongoCollection<BsonDocument> collection, String keyField, Parser<T> parser) {
        this.collection = collection;
        this.keyField = keyField;
        this.parser = parser;
    }

    @Override
    public Optional<Row<T>> row(String key) {
        return Optional.ofNullable(collection.find(eq(keyField, key)).first()).map(this::parse);
    }

    @Override
    public boolean swap(String key, long expectedVersion, @Nullable T value) {
        Bson unchanged = and(eq(keyField, key), eq(VERSION, expectedVersion));
        if (value == null) {
            return collection.deleteOne(unchanged).getDeletedCount() > 0;
        }
        return MongoStore.updateOrInsert(collection, unchanged, updateTo(value), expectedVersion == 0);
    }

    @Override
    public List<Row<T>> list(String afterKey, int limit) {
        return collection
                .find(gt(keyField, afterKey))
                .sort(Sorts.ascending(keyField))
                .limit(limit)
                .map(this::parse)
                .into(new ArrayList<>());
    }

    /** The update that gives a document that value and a new version. */
    final Bson updateTo(T value) {
        return new BsonDocument(
                "$set",
                readableFields(value)
                        .append(VERSION, new BsonInt64(Table.newVersion()))
                        .append(VALUE, new BsonBinary(value.toByteArray())));
    }

    BsonDocument readableFields(T value) {
        return new BsonDocument();
    }

    private Row<T> parse(BsonDocument document) {
        if (!document.containsKey(VALUE)) {
            throw new StoredFormatException(collection.getNamespace()
                    + " holds a document that kvstream did not write: " + document.get("_id"));
        }
        return new Row<>(
                document.getString(keyField).getValue(),
                document.getInt64(VERSION).getValue(),
                Messages.parse(parser, RecordDocuments.bytes(document, VALUE)));
    }
}
