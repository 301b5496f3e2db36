package dev.kvstream.gateway.follow;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.gateway.position.Cursor;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;

/** One consumer's way through all the partitions that it reads: its cursor, and how many more records it wants. */
final class ReadProgress {
    final Query query;

    private final SortedMap<Integer, Position> positions = new TreeMap<>();
    private final long startNanos = ChronoUnit.NANOS.between(Instant.EPOCH, Instant.now());
    private long remaining;

    ReadProgress(Query query) {
        this.query = query;
        this.remaining = query.limit;
        // A partition that is not read now keeps its place.
        Optional.ofNullable(query.from.cursor()).ifPresent(cursor -> positions.putAll(cursor.positions()));
    }

    /** Keeps the read's start in the cursor, for a partition that is down, so that a resumed read starts there too. */
    void postpone(int partition) {
        ResolveRequest.Builder start = query.from.in(partition);
        if (start.hasLatest() || start.hasTimeNanos()) {
            positions.put(partition, Cursor.pendingSince(start.hasLatest() ? startNanos : start.getTimeNanos()));
        }
    }

    /** Where a partition that was {@link #postpone postponed} starts. */
    StartPosition postponedStart() {
        return query.from.start().hasLatest() ? StartPosition.at(startNanos) : query.from;
    }

    String cursor() {
        return new Cursor(positions).encode();
    }

    /** The cursor that a position in one partition makes with the others' present ones. */
    String cursorAt(int partition, Position position) {
        return Cursor.encode(positions, partition, position.getEpoch(), position.getSeqno());
    }

    String cursorAfter(int partition, LogPage page, LogPage.Entry entry) {
        long epoch = page.through().getEpoch();
        if (positions.size() > 1) {
            return Cursor.encode(positions, partition, epoch, entry.record.seqno());
        }
        String cursor = entry.cursor;
        if (cursor == null) {
            cursor = Cursor.encode(partition, epoch, entry.record.seqno());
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
