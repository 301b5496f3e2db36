package dev.kvstream.history.expiry;

import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.manifest.SystemEventConsumer;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.log.Channels;
import java.time.Clock;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;

/** Expires records: raises each stream's mark, and only then deletes, so that no reader misses a record unawares. */
public final class Sweeper {
    /** Streams come and go, and their marks must not pile up for ever. */
    static final int MAX_MARKS = 8192;

    private static final int SEQNOS_PER_STEP = 16_384;

    private record Channel(int partition, String name) {}

    private final HistoryStore store;
    private final Heads heads;
    private final Duration timeToLive;
    private final Clock clock;
    private final LongAdder expired = new LongAdder();

    /** Each channel's oldest record when it was last looked at, so that most sweeps ask nothing about it. */
    private final Map<Channel, LogRecord> oldest = new HashMap<>();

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
        Map<Integer, PartitionInfo> infos = new TreeMap<>();
        store.partitions().forEach(partition -> infos.put(partition, heads.get(partition)));
        Map<String, CatalogEntry> catalog = new Catalog(store).all(); // after the heads, so as new as their states
        infos.forEach((partition, info) -> sweep(partition, info, catalog, stopping));
        store.tidy();
    }

    private void sweep(int partition, PartitionInfo info, Map<String, CatalogEntry> catalog, BooleanSupplier stopping) {
        // Later records stay: a lost ring's state, and the streams' caches, are rebuilt from them.
        long limit = Math.min(info.getStateSeqno(), info.getCacheSeqno());
        Retention retention = new Retention(timeToLive, new SystemEventConsumer(store).manifestOf(partition));
        long before = expired.sum();
        long emptyThrough = limit;
        for (String name : store.channels(partition)) {
            Channel channel = new Channel(partition, name);
            CatalogEntry entry = catalog.get(name);
            Duration life = entry == null ? timeToLive : retention.of(entry.getCollection());
            long hiddenThrough = entry == null || entry.getPartition() != partition ? 0 : surelyHidden(entry, info);
            emptyThrough = Math.min(emptyThrough, sweep(channel, life, hiddenThrough, limit, stopping) - 1);
        }
        if (expired.sum() > before) {
            mergeOldMarks(partition, emptyThrough);
        }
    }

    /** A drop is certain only once the state covers it. Until then, it may be lost with the ring. */
    private static long surelyHidden(CatalogEntry entry, PartitionInfo info) {
        return entry.getHiddenThrough() < info.getStateSeqno() ? entry.getHiddenThrough() : 0;
    }

    /** Returns the seqno of the oldest record that is left. */
    private long sweep(Channel channel, Duration life, long hiddenThrough, long limit, BooleanSupplier stopping) {
        long cutoffNanos = TimeUnit.MILLISECONDS.toNanos(Math.max(0, clock.millis() - life.toMillis()));
        while (true) {
            LogRecord first = oldest.computeIfAbsent(
                    channel, key -> store.firstOf(key.partition(), key.name()).orElse(null));
            if (first == null) {
                return Long.MAX_VALUE;
            }
            boolean hidden = first.getSeqno() <= hiddenThrough;
            if (first.getSeqno() > limit
                    || stopping.getAsBoolean()
                    || (!hidden && first.getTimeNanos() >= cutoffNanos)) {
                return first.getSeqno();
            }
            long due = hidden
                    ? hiddenThrough
                    : store.lastOlderThan(channel.partition(), cutoffNanos).orElse(0);
            long through =
                    Math.max(first.getSeqno(), Math.min(Math.min(due, limit), first.getSeqno() + SEQNOS_PER_STEP));
            // The record of a drop tells of those that it hides.
            if (!hidden && !channel.name().equals(Channels.INTERNAL)) {
                store.lastOf(channel.partition(), channel.name(), through)
                        .ifPresent(last -> raise(channel.partition(), List.of(markAt(last))));
            }
            expired.add(store.deleteRecords(channel.partition(), channel.name(), through));
            oldest.remove(channel);
        }
    }

    /** Folds the gaps that no record precedes any more, and the oldest marks, into one mark for the whole partition. */
    private void mergeOldMarks(int partition, long emptyThrough) {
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
                .setStream(Channels.of(record))
                .setSeqno(record.getSeqno())
                .setTimeNanos(record.getTimeNanos())
                .setNextSequence(record.getSequence() + (batch ? 1 : 0))
                .build();
    }
}
