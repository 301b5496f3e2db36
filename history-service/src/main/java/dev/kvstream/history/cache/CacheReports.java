package dev.kvstream.history.cache;

import dev.kvstream.api.internal.CacheReport;
import dev.kvstream.api.internal.CacheTerms;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.v1.HistoryStats;
import dev.kvstream.history.expiry.Retention;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.manifest.SystemEventConsumer;
import dev.kvstream.history.store.HistoryStore;
import java.time.Clock;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Takes the replay services' figures for history's stats, and tells them what history's settings ask of their states. */
public final class CacheReports {
    /** A partition that has not reported for this long is down, or reports to another replica. */
    private static final long CURRENT_MS = 30_000;

    private record Received(CacheReport report, long timeMs) {}

    private final HistoryStore store;
    private final Duration timeToLive;
    private final Duration checkpointInterval;
    private final long stateBytes;
    private final Clock clock;
    private final Map<Integer, Received> latest = new ConcurrentHashMap<>();

    /** The bytes are for all partitions' states together, or 0 for no limit. */
    public CacheReports(
            HistoryStore store, Duration timeToLive, Duration checkpointInterval, long stateBytes, Clock clock) {
        this.store = store;
        this.timeToLive = timeToLive;
        this.checkpointInterval = checkpointInterval;
        this.stateBytes = stateBytes;
        this.clock = clock;
    }

    public CacheTerms exchange(CacheReport report) {
        int partition = report.getPartition();
        if (!report.getStandby()) {
            latest.put(partition, new Received(report, clock.millis()));
        }
        PartitionInfo info = new Heads(store).get(partition);
        Duration shortestLife =
                new Retention(timeToLive, new SystemEventConsumer(store).manifestOf(partition)).shortest();
        return CacheTerms.newBuilder()
                .setCheckpointIntervalMs(Math.min(shortestLife.toMillis(), checkpointInterval.toMillis()))
                .setMemoryBytes(
                        stateBytes == 0
                                ? 0
                                : Math.max(
                                        1,
                                        stateBytes
                                                / Math.max(1, store.partitions().size())))
                .setHeadSeqno(info.getHeadSeqno())
                .setCheckpointSeqno(info.getCacheSeqno())
                .setCheckpointGeneration(info.getCacheGeneration())
                .build();
    }

    public void addTo(HistoryStats.Builder stats) {
        for (Received received : latest.values()) {
            CacheReport report = received.report();
            stats.setStateEvicted(stats.getStateEvicted() + report.getEvicted())
                    .setSnapshots(stats.getSnapshots() + report.getSnapshots());
            if (clock.millis() - received.timeMs() < CURRENT_MS) {
                stats.setStateBlocks(stats.getStateBlocks() + report.getBlocks())
                        .setStateBytes(stats.getStateBytes() + report.getBytes())
                        .setStateLag(stats.getStateLag() + report.getLag());
            }
        }
    }
}
