package dev.kvstream.gateway.follow;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.Position;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;

/** One consumer's way through all the partitions that it reads: its cursor, and how many more records it wants. */
final class Progress {
    final Query query;

    private final Map<Integer, Position> positions = new HashMap<>();
    private long remaining;

    Progress(Query query) {
        this.query = query;
        this.remaining = query.limit;
        // A partition that is not read now keeps its place.
        Optional.ofNullable(query.from.cursor()).ifPresent(cursor -> positions.putAll(cursor.positions()));
    }

    String cursor() {
        return new Cursor(positions).encode();
    }

    /** The cursor that a position in one partition makes with the others' present ones. */
    String cursorAt(int partition, Position position) {
        Map<Integer, Position> moved = new HashMap<>(positions);
        moved.put(partition, position);
        return new Cursor(moved).encode();
    }

    String cursorAfter(int partition, Stretch stretch, Stretch.Entry entry) {
        String shared = positions.size() == 1 ? entry.cursor : null;
        if (shared != null) {
            return shared;
        }
        String cursor = cursorAt(partition, stretch.at(entry.record.seqno()));
        if (positions.size() == 1) {
            entry.cursor = cursor;
        }
        return cursor;
    }

    Position positionIn(int partition) {
        return requireNonNull(positions.get(partition));
    }

    void moveTo(int partition, Position position) {
        positions.put(partition, position);
    }

    long remaining() {
        return remaining;
    }

    void count(int records) {
        remaining -= records;
    }

    boolean isFinished() {
        return remaining <= 0;
    }
}
