package dev.kvstream.gateway.follow;

import java.util.concurrent.TimeUnit;

/** Lets so many records through each second, evenly, and counts the rest. */
final class Sampler {
    private static final long SECOND = TimeUnit.SECONDS.toNanos(1);

    /** A burst of a quarter of a second's share passes whole. */
    private static final long BURST_NANOS = SECOND / 4;

    private final long intervalNanos;
    private long dueNanos = System.nanoTime() - BURST_NANOS;
    private long toldNanos = System.nanoTime();
    private long skipped;

    Sampler(int perSecond) {
        this.intervalNanos = SECOND / perSecond;
    }

    boolean admit(long nowNanos) {
        if (dueNanos - nowNanos > 0) {
            skipped++;
            return false;
        }
        dueNanos = (nowNanos - dueNanos > BURST_NANOS ? nowNanos - BURST_NANOS : dueNanos) + intervalNanos;
        return true;
    }

    /** Returns how many records were skipped since the last report, and reports at most once a second. */
    long takeSkipped(long nowNanos) {
        if (skipped == 0 || nowNanos - toldNanos < SECOND) {
            return 0;
        }
        long told = skipped;
        skipped = 0;
        toldNanos = nowNanos;
        return told;
    }
}
