package dev.kvstream.gateway.follow;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.gateway.position.Cursor;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/** One consumer's way through all the partitions that it reads: its cursor, and how many more records it wants. */
final class ReadProgress {
    final Query query;

    private final SortedMap<Integer, Position> positions = new TreeMap<>();
    /** The batches that the read began inside, and has not passed yet, as in {@link Cursor#passedEvents}. */
    private final Map<Integer, Integer> passedEvents = new HashMap<>();

    private final long startNanos = ChronoUnit.NANOS.between(Instant.EPOCH, Instant.now());
    private long remaining;

    ReadProgress(Query query) {
        this.query = query;
        this.remaining = query.limit;
        Cursor from = query.from.cursor();
        if (from != null) {
            // A partition that is not read now keeps its place.
            positions.putAll(from.positions());
            if (query.request.getBefore().isEmpty()) {
                passedEvents.putAll(from.passedEvents());
            }
        }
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
        return new Cursor(positions, passedEvents).encode();
    }

    /** The cursor that a position in one partition makes with the others' present ones. */
    String cursorAt(int partition, Position position) {
        if (passedEvents.isEmpty()) {
            return Cursor.encode(positions, partition, position.getEpoch(), position.getSeqno());
        }
        Map<Integer, Position> moved = new HashMap<>(positions);
        moved.put(partition, position);
        Map<Integer, Integer> passed = new HashMap<>(passedEvents);
        if (leavesBatch(partition, position)) {
            passed.remove(partition);
        }
        return new Cursor(moved, passed).encode();
    }

    String cursorAfter(int partition, LogPage page, LogPage.Entry entry) {
        if (!passedEvents.isEmpty()) {
            return cursorAt(partition, page.at(entry.record.seqno()));
        }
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
        if (leavesBatch(partition, position)) {
            forgetPassedEvents(partition);
        }
        positions.put(partition, position);
    }

    /** How many of that record's events the consumer had been sent before this read. */
    int passedEventsOf(int partition, long seqno) {
        Integer events = passedEvents.get(partition);
        return events != null && seqno == positionIn(partition).getSeqno() + 1 ? events : 0;
    }

    void forgetPassedEvents(int partition) {
        passedEvents.remove(partition);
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

    private boolean leavesBatch(int partition, Position next) {
        return passedEvents.containsKey(partition)
                && next.getSeqno() != positionIn(partition).getSeqno();
    }
}
