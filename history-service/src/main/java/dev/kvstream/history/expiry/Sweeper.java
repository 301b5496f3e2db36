package dev.kvstream.history.expiry;

import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.log.ScopeUpgrade;
import dev.kvstream.history.manifest.SystemEventConsumer;
import dev.kvstream.history.records.Deletion;
import dev.kvstream.history.records.StoredRecords;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.RecordTable;
import dev.kvstream.log.frame.Frame;
import java.time.Clock;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;

/** Expires records: raises each stream's mark, and only then deletes, so that no reader misses a record unawares. */
public final class Sweeper {
    /** Streams come and go, and their marks must not pile up for ever. */
    static final int MAX_MARKS = 8192;

    private record Channel(int partition, String name) {}

    private final HistoryStore store;
    private final Heads heads;
    private final Duration timeToLive;
    private final Clock clock;
    private final LongAdder expired = new LongAdder();

    /** Of the records that are stored one by one, each channel's oldest when it was last looked at, so that most sweeps ask nothing about it. */
    private final Map<Channel, Long> oldest = new HashMap<>();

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
        // This comes first, since it reads definitions that the sweep may delete.
        store.partitions().forEach(partition -> ScopeUpgrade.runIfNeeded(store, partition, stopping));
        Map<Integer, PartitionInfo> infos = new TreeMap<>();
        store.partitions().forEach(partition -> infos.put(partition, heads.get(partition)));
        Map<String, CatalogEntry> catalog = new Catalog(store).all(); // after the heads, so as new as their states
        infos.forEach((partition, info) -> sweep(partition, info, catalog, stopping));
        store.tidy();
    }

    private void sweep(int partition, PartitionInfo info, Map<String, CatalogEntry> catalog, BooleanSupplier stopping) {
        Retention retention = new Retention(timeToLive, new SystemEventConsumer(store).manifestOf(partition));
        DueRecords due = new DueRecords(
                partition, info, catalog, retention, new StoredRecords(store, partition), clock.millis());
        Deletion deletion = new Deletion(
                due::throughSeqno, records -> raise(partition, due.marksFor(records)), expired::add, stopping);
        RecordTable singles = store.records(partition);
        long before = expired.sum();
        long firstLeft = Long.MAX_VALUE;
        for (String name : singles.channels()) {
            Channel channel = new Channel(partition, name);
            long first = oldestOf(channel);
            if (first != Long.MAX_VALUE && first <= due.throughSeqno(name)) {
                deletion.ofSingles(singles, name);
                oldest.remove(channel);
                first = oldestOf(channel);
            }
            firstLeft = Math.min(firstLeft, first);
        }
        deletion.ofSegments(store.segments(partition));
        if (expired.sum() > before) {
            firstLeft =
                    Math.min(firstLeft, store.segments(partition).firstSeqno().orElse(Long.MAX_VALUE));
            mergeOldMarks(partition, Math.min(due.limit(), firstLeft - 1));
        }
    }

    /** The highest value of a long if the channel has no such record. */
    private long oldestOf(Channel channel) {
        Long seqno = oldest.computeIfAbsent(
                channel,
                key -> store.records(key.partition())
                        .firstOf(key.name())
                        .map(Frame::seqno)
                        .orElse(null));
        return seqno == null ? Long.MAX_VALUE : seqno;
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
        marks.stream()
                .mapToLong(ExpiryMark::getSeqno)
                .max()
                .ifPresent(highest -> store.raiseExpiredSeqno(partition, highest));
        store.raiseExpiryMarks(partition, marks);
    }
}
