package dev.kvstream.history.expiry;

import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.records.StoredRecords;
import dev.kvstream.log.Channels;
import dev.kvstream.log.frame.Frame;
import java.time.Duration;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BinaryOperator;
import java.util.stream.Collectors;

/** Which of a partition's records one sweep may delete: those that have expired, and those of streams that were dropped. */
final class DueRecords {
    private final int partition;
    private final PartitionInfo info;
    private final Map<String, CatalogEntry> catalog;
    private final Retention retention;
    private final StoredRecords records;
    private final long nowMs;

    /** For each length of life, the last record that is older. */
    private final Map<Duration, Long> lastExpired = new HashMap<>();

    private final Map<String, Long> throughSeqnos = new HashMap<>();

    DueRecords(
            int partition,
            PartitionInfo info,
            Map<String, CatalogEntry> catalog,
            Retention retention,
            StoredRecords records,
            long nowMs) {
        this.partition = partition;
        this.info = info;
        this.catalog = catalog;
        this.retention = retention;
        this.records = records;
        this.nowMs = nowMs;
    }

    /** Later records stay, since a lost ring's state and the streams' caches are rebuilt from them. */
    long limit() {
        return Math.min(info.getStateSeqno(), info.getCacheSeqno());
    }

    /** The channel's records up to here are due. */
    long throughSeqno(String channel) {
        return throughSeqnos.computeIfAbsent(
                channel, name -> Math.min(limit(), Math.max(hiddenThrough(name), expiredThrough(name))));
    }

    /** The marks that tell readers of these records' deletion. The record of a drop tells of those that it hides. */
    Collection<ExpiryMark> marksFor(List<Frame> deleted) {
        return deleted.stream()
                .filter(record -> !record.type().isInternal() && record.seqno() > hiddenThrough(Channels.of(record)))
                .map(DueRecords::markAt)
                .collect(Collectors.toMap(
                        ExpiryMark::getStream,
                        mark -> mark,
                        BinaryOperator.maxBy(Comparator.comparingLong(ExpiryMark::getSeqno))))
                .values();
    }

    private long expiredThrough(String channel) {
        CatalogEntry entry = catalog.get(channel);
        long byAge = lastExpired.computeIfAbsent(
                entry == null ? retention.timeToLive() : retention.of(entry.getCollection()),
                life -> records.lastOlderThan(TimeUnit.MILLISECONDS.toNanos(Math.max(0, nowMs - life.toMillis())))
                        .orElse(0));
        return entry != null && entry.getPartition() == partition ? Math.max(byAge, entry.getExpiredThrough()) : byAge;
    }

    /** A drop is certain only once the state covers it. Until then, it may be lost with the ring. */
    private long hiddenThrough(String channel) {
        CatalogEntry entry = catalog.get(channel);
        return entry != null && entry.getPartition() == partition && entry.getHiddenThrough() < info.getStateSeqno()
                ? entry.getHiddenThrough()
                : 0;
    }

    private static ExpiryMark markAt(Frame record) {
        return ExpiryMark.newBuilder()
                .setStream(Channels.of(record))
                .setSeqno(record.seqno())
                .setTimeNanos(record.timeNanos())
                .setNextSequence(record.sequence() + (record.isBatch() ? 1 : 0))
                .build();
    }
}
