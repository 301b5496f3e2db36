package dev.kvstream.history.expiry;

import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.manifest.SystemEventConsumer;
import dev.kvstream.history.records.StoredRecords;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.log.Channels;
import dev.kvstream.log.frame.Frame;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Expires records: raises each stream's mark, and only then deletes, so that no reader misses a record unawares. */
public final class Sweeper {
    /** Streams come and go, and their marks must not pile up for ever. */
    static final int MAX_MARKS = 8192;

    private record Channel(int partition, String name) {}

    private record Oldest(long seqno, long timeNanos) {}

    private final HistoryStore store;
    private final Heads heads;
    private final Duration timeToLive;
    private final Clock clock;
    private final LongAdder expired = new LongAdder();

    /** Each channel's oldest record when it was last looked at, so that most sweeps ask nothing about it. */
    private final Map<Channel, Oldest> oldest = new HashMap<>();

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
        StoredRecords records = new StoredRecords(store, partition);
        Set<String> channels = records.channels();
        Map<Duration, Long> lastExpired = new HashMap<>();
        Map<String, Long> due = new HashMap<>();
        List<ExpiryMark> marks = new ArrayList<>();
        for (String name : channels) {
            Oldest first = stopping.getAsBoolean() ? null : oldestOf(new Channel(partition, name));
            if (first == null || first.seqno() > limit) {
                continue;
            }
            CatalogEntry entry = catalog.get(name);
            long hiddenThrough = entry == null || entry.getPartition() != partition ? 0 : surelyHidden(entry, info);
            if (first.seqno() <= hiddenThrough) {
                due.put(name, Math.min(hiddenThrough, limit));
            }
            Duration life = entry == null ? timeToLive : retention.of(entry.getCollection());
            if (first.timeNanos() < cutoffNanos(life)) {
                long through = Math.max(
                        first.seqno(),
                        lastExpired.computeIfAbsent(
                                life,
                                same -> records.lastOlderThan(cutoffNanos(life)).orElse(0)));
                // Hidden records need no mark, since the record of the drop tells of them.
                records.lastOf(name, Math.min(through, limit))
                        .filter(last -> last.seqno() > hiddenThrough)
                        .ifPresent(last -> {
                            due.put(name, last.seqno());
                            if (!name.equals(Channels.INTERNAL)) {
                                marks.add(markAt(last));
                            }
                        });
            }
        }
        if (due.isEmpty()) {
            return;
        }
        raise(partition, marks);
        due.keySet().forEach(name -> oldest.remove(new Channel(partition, name)));
        records.delete(due, expired::add, stopping);
        long firstLeft = channels.stream()
                .map(name -> oldestOf(new Channel(partition, name)))
                .filter(Objects::nonNull)
                .mapToLong(Oldest::seqno)
                .min()
                .orElse(Long.MAX_VALUE);
        mergeOldMarks(partition, Math.min(limit, firstLeft - 1));
    }

    /** A drop is certain only once the state covers it. Until then, it may be lost with the ring. */
    private static long surelyHidden(CatalogEntry entry, PartitionInfo info) {
        return entry.getHiddenThrough() < info.getStateSeqno() ? entry.getHiddenThrough() : 0;
    }

    private @Nullable Oldest oldestOf(Channel channel) {
        return oldest.computeIfAbsent(
                channel,
                key -> new StoredRecords(store, key.partition())
                        .firstOf(key.name())
                        .map(first -> new Oldest(first.seqno(), first.timeNanos()))
                        .orElse(null));
    }

    private long cutoffNanos(Duration life) {
        return TimeUnit.MILLISECONDS.toNanos(Math.max(0, clock.millis() - life.toMillis()));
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

    private static ExpiryMark markAt(Frame record) {
        boolean batch = record.isBatch();
        return ExpiryMark.newBuilder()
                .setStream(Channels.of(record))
                .setSeqno(record.seqno())
                .setTimeNanos(record.timeNanos())
                .setNextSequence(record.sequence() + (batch ? 1 : 0))
                .build();
    }
}
