package dev.kvstream.history.expiry;

import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.store.HistoryStore;
import java.time.Clock;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;

/** Expires records: raises each stream's mark, and only then deletes, so that no reader misses a record unawares. */
public final class Sweeper {
    /** Streams come and go, and their marks must not pile up for ever. */
    static final int MAX_MARKS = 8192;

    private static final int RECORDS_PER_STEP = 8192;

    private final HistoryStore store;
    private final Heads heads;
    private final Duration timeToLive;
    private final Clock clock;
    private final LongAdder expired = new LongAdder();

    public Sweeper(HistoryStore store, Duration timeToLive, Clock clock) {
        this.store = store;
        this.heads = new Heads(store);
        this.timeToLive = timeToLive;
        this.clock = clock;
    }

    public long expiredRecords() {
        return expired.sum();
    }

    /** Two sweeps at once do no harm, only the same work twice. */
    public void sweep(BooleanSupplier stopping) {
        long cutoffNanos = TimeUnit.MILLISECONDS.toNanos(clock.millis() - timeToLive.toMillis());
        for (int partition : store.partitions()) {
            // Most sweeps find nothing, and a look at one record shows that.
            int limit = 1;
            while (!stopping.getAsBoolean() && expireOldest(partition, cutoffNanos, limit)) {
                limit = RECORDS_PER_STEP;
            }
            if (limit > 1) {
                mergeOldMarks(partition);
            }
        }
        store.tidy();
    }

    /** Returns whether there may be more. Records past the state's copy stay, since a lost ring is rebuilt from them. */
    private boolean expireOldest(int partition, long cutoffNanos, int limit) {
        long stateSeqno = heads.get(partition).getStateSeqno();
        List<LogRecord> due = store.outline(partition, 0, limit).stream()
                .takeWhile(record -> record.getTimeNanos() < cutoffNanos && record.getSeqno() <= stateSeqno)
                .toList();
        Map<String, ExpiryMark> marks = new HashMap<>();
        Map<String, Long> lastOfStream = new HashMap<>();
        for (LogRecord record : due) {
            lastOfStream.put(record.getStream(), record.getSeqno());
            if (record.getTypeValue() < RecordType.RECORD_TYPE_STREAM_DEFINED_VALUE) {
                marks.put(record.getStream(), markAt(record));
            }
        }
        raise(partition, marks.values());
        lastOfStream.forEach((stream, seqno) -> expired.add(store.deleteRecords(partition, stream, seqno)));
        return due.size() == limit;
    }

    /** Folds the gaps that no record precedes any more, and the oldest marks, into one mark for the whole partition. */
    private void mergeOldMarks(int partition) {
        List<LogRecord> oldest = store.outline(partition, 0, 1);
        long emptyThrough = oldest.isEmpty()
                ? heads.get(partition).getStateSeqno()
                : oldest.get(0).getSeqno() - 1;
        List<ExpiryMark> marks = store.expiryMarks(partition, 0);
        for (Gap gap = store.nextGap(partition, 0).orElse(null);
                gap != null && gap.getLastSeqno() <= emptyThrough;
                gap = store.nextGap(partition, 0).orElse(null)) {
            // The gap has no time of its own; whatever lay in it was older than the newest record that has expired.
            long timeNanos = marks.isEmpty() ? 0 : marks.get(marks.size() - 1).getTimeNanos();
            raise(
                    partition,
                    List.of(ExpiryMark.newBuilder()
                            .setSeqno(gap.getLastSeqno())
                            .setTimeNanos(timeNanos)
                            .build()));
            store.deleteGap(partition, gap);
        }
        List<ExpiryMark> surplus = marks.subList(0, Math.max(0, marks.size() - MAX_MARKS));
        if (!surplus.isEmpty()) {
            raise(
                    partition,
                    List.of(surplus.get(surplus.size() - 1).toBuilder()
                            .clearStream()
                            .clearNextSequence()
                            .build()));
            surplus.stream()
                    .filter(mark -> !mark.getStream().isEmpty())
                    .forEach(mark -> store.deleteExpiryMark(partition, mark));
        }
    }

    private void raise(int partition, Collection<ExpiryMark> marks) {
        if (marks.isEmpty()) {
            return;
        }
        long highest = marks.stream().mapToLong(ExpiryMark::getSeqno).max().orElseThrow();
        heads.update(
                partition,
                info -> info.toBuilder()
                        .setExpiredSeqno(Math.max(highest, info.getExpiredSeqno()))
                        .build());
        store.raiseExpiryMarks(partition, marks);
    }

    private static ExpiryMark markAt(LogRecord record) {
        boolean batch = record.getType() == RecordType.RECORD_TYPE_BATCH;
        return ExpiryMark.newBuilder()
                .setStream(record.getStream())
                .setSeqno(record.getSeqno())
                .setTimeNanos(record.getTimeNanos())
                .setNextSequence(record.getSequence() + (batch ? 1 : 0))
                .build();
    }
}
