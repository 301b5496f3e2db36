package dev.kvstream.history.store.embedded;

import com.google.protobuf.MessageLite;
import com.google.protobuf.Parser;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.h2.mvstore.Cursor;
import org.h2.mvstore.MVMap;
import org.jspecify.annotations.Nullable;

/** A map from key to its version, as a u64, and its message. */
class EmbeddedTable<T extends MessageLite> implements Table<T> {
    final StoreFile file;
    final MVMap<String, byte[]> rows;

    private final Parser<T> parser;

    EmbeddedTable(StoreFile file, String name, Parser<T> parser) {
        this.file = file;
        this.rows = file.byName(name);
        this.parser = parser;
    }

    @Override
    public Optional<Row<T>> row(String key) {
        return file.reading(() -> Optional.ofNullable(rows.get(key)).map(bytes -> parse(key, bytes)));
    }

    @Override
    public boolean swap(String key, long expectedVersion, @Nullable T value) {
        return file.writing(() -> {
            Optional<Row<T>> old = row(key);
            if (old.map(Row::version).orElse(0L) != expectedVersion) {
                return false;
            }
            if (value == null) {
                rows.remove(key);
            } else {
                rows.put(key, StoreFile.withPrefix(Table.newVersion(), value));
            }
            reindex(key, old.map(Row::value).orElse(null), value);
            file.commit();
            return true;
        });
    }

    @Override
    public List<Row<T>> list(String afterKey, int limit) {
        return file.reading(() -> {
            List<Row<T>> found = new ArrayList<>();
            for (Cursor<String, byte[]> cursor = rows.cursor(afterKey + '\0');
                    cursor.hasNext() && found.size() < limit; ) {
                found.add(parse(cursor.next(), cursor.getValue()));
            }
            return found;
        });
    }

    /** Called within each change, for a table that has an index. */
    void reindex(String key, @Nullable T old, @Nullable T value) {}

    private Row<T> parse(String key, byte[] bytes) {
        return new Row<>(key, StoreFile.prefixOf(bytes), Messages.parse(parser, bytes, Long.BYTES));
    }
}
