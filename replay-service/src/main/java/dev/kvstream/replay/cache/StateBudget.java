package dev.kvstream.replay.cache;

import dev.kvstream.api.internal.CacheLimits;
import dev.kvstream.index.state.StateSize;
import java.time.Clock;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The lowest of the replay service's own budget and the limits that history and the gateways announce. For any thread. */
final class StateBudget {
    /** A gateway asks for updates twice a second, so one that has been silent for this long is gone. */
    private static final long ANNOUNCEMENT_MS = 10_000;

    /** A checkpoint is a little larger than the file, and its segments may be half as large again. */
    private static final double DISK_BYTES_PER_FILE_BYTE = 2.7;

    private final StateSize own;
    private final Clock clock;

    /** When each limit on entries was last announced. */
    private final NavigableMap<Long, Long> gatewayLimits = new TreeMap<>();

    private volatile long diskFileBytes = Long.MAX_VALUE;
    private CacheLimits restored = CacheLimits.getDefaultInstance();
    private @Nullable Long historyLimit;

    StateBudget(StateSize own, Clock clock) {
        this.own = own;
        this.clock = clock;
    }

    /** A checkpoint's limits stand until their services are heard from, so that the fold evicts as it did before. */
    synchronized void restore(CacheLimits limits) {
        restored = limits;
    }

    /** Keeps the file of tokens small enough for the disk to hold it, its checkpoint, the ring, and a ring that was lost. */
    void fitDisk(long diskBytes, long ringBytes) {
        diskFileBytes = Math.max(diskBytes / 16, (long) ((diskBytes - 2.25 * ringBytes) / DISK_BYTES_PER_FILE_BYTE));
    }

    /** 0 means no limit. */
    synchronized void announceMemory(long bytes) {
        historyLimit = bytes;
    }

    /** 0 means no limit. */
    synchronized void announceEntries(long entries) {
        long now = clock.millis();
        gatewayLimits.values().removeIf(announced -> now - announced > ANNOUNCEMENT_MS);
        gatewayLimits.put(entries, now);
    }

    synchronized CacheLimits limits() {
        return CacheLimits.newBuilder()
                .setMemoryBytes(historyLimit == null ? restored.getMemoryBytes() : historyLimit)
                .setEntries(
                        gatewayLimits.isEmpty()
                                ? restored.getEntries()
                                : Objects.requireNonNullElse(gatewayLimits.higherKey(0L), 0L))
                .build();
    }

    StateSize within(CacheLimits limits) {
        return new StateSize(
                lower(own.memoryBytes(), limits.getMemoryBytes()),
                Math.min(own.fileBytes(), diskFileBytes),
                lower(own.entries(), limits.getEntries()));
    }

    private static long lower(long budget, long limit) {
        return limit == 0 ? budget : Math.min(budget, limit);
    }
}
