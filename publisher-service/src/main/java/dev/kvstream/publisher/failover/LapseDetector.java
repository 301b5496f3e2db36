package dev.kvstream.publisher.failover;

import dev.kvstream.api.internal.PartitionLease;
import java.time.Duration;

/**
 * Tells a standby when the owner has stopped renewing. It compares no clocks: it counts only the time in which its own
 * heartbeats were written and the lease's revision stayed the same. So an outage of history, or a pause of the standby, does
 * not count as the owner's silence.
 */
final class LapseDetector {
    private final long maxStepNanos;
    private long revision = -1;
    private long lastBeatNanos;
    private long silentNanos;

    LapseDetector(Duration beatInterval) {
        this.maxStepNanos = 2 * beatInterval.toNanos();
    }

    /** Takes the lease as it was after a heartbeat that history wrote. */
    void onBeat(PartitionLease lease, long nowNanos) {
        silentNanos =
                lease.getRevision() == revision ? silentNanos + Math.min(nowNanos - lastBeatNanos, maxStepNanos) : 0;
        revision = lease.getRevision();
        lastBeatNanos = nowNanos;
    }

    /** The owner may not have reached history either, and gets its whole time again. */
    void onFailure() {
        revision = -1;
    }

    boolean hasLapsed(PartitionLease lease, Duration duration) {
        return lease.getRevision() == revision && silentNanos >= duration.toNanos();
    }
}
