package dev.kvstream.simulation.partition;

import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;

/** A clock that moves only when it is told to. */
public final class ManualClock extends Clock {
    private final Instant start;
    private long elapsedNanos;

    public ManualClock(Instant start) {
        this.start = start;
    }

    public void advance(Duration duration) {
        elapsedNanos += duration.toNanos();
    }

    /** Stands in for {@link System#nanoTime}. */
    long nanoTime() {
        return elapsedNanos;
    }

    @Override
    public Instant instant() {
        return start.plusNanos(elapsedNanos);
    }

    @Override
    public ZoneId getZone() {
        return ZoneOffset.UTC;
    }

    @Override
    public Clock withZone(ZoneId zone) {
        throw new UnsupportedOperationException();
    }
}
