package dev.kvstream.history.store;

import java.util.List;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Small messages by key, each changed by compare-and-set, so that any number of replicas can share them. */
public interface Table<T> {
    /** A value, with a version that is new at each change and is never 0. */
    record Row<T>(String key, long version, T value) {}

    Optional<Row<T>> row(String key);

    /** Sets the value, or with null deletes it, if it still has that version; 0 is absent. It is durable on return. */
    boolean swap(String key, long expectedVersion, @Nullable T value);

    /** In order of key. */
    List<Row<T>> list(String afterKey, int limit);

    default Optional<T> get(String key) {
        return row(key).map(Row::value);
    }

    /** The change is worked out again whenever another came between. Empty is absent. */
    default Optional<T> update(String key, UnaryOperator<Optional<T>> change) {
        while (true) {
            Optional<Row<T>> row = row(key);
            Optional<T> changed = change.apply(row.map(Row::value));
            if (changed.equals(row.map(Row::value))
                    || swap(key, row.map(Row::version).orElse(0L), changed.orElse(null))) {
                return changed;
            }
        }
    }

    /** Every row, fetched a page at a time. */
    default Stream<Row<T>> all(String afterKey) {
        int pageRows = 1000;
        return Stream.iterate(
                        list(afterKey, pageRows),
                        page -> !page.isEmpty(),
                        page -> page.size() < pageRows
                                ? List.of()
                                : list(page.get(pageRows - 1).key(), pageRows))
                .flatMap(List::stream);
    }

    /** Random, so that a row which was deleted and made again is not taken for the old one. */
    static long newVersion() {
        return ThreadLocalRandom.current().nextLong() | 1;
    }
}
