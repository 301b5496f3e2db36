package dev.kvstream.bench.rig;

import java.io.IOException;
import java.time.Duration;
import java.util.function.ToLongFunction;

/** Waits for the services to work off their lag. Each poll costs all four services CPU time, so it polls seldom. */
public final class Backlog {
    private static final Duration PATIENCE = Duration.ofMinutes(5);
    private static final long MIN_PAUSE_MS = 5;
    private static final long FIRST_PAUSE_MS = 20;
    private static final long MAX_PAUSE_MS = 200;

    private final Http gateway;

    public Backlog(Http gateway) {
        this.gateway = gateway;
    }

    /** Waits until the publisher has taken that many batches in all, and history, the state and the index have them. */
    public Statistics awaitDrained(long batches) throws IOException {
        return await(now -> Math.max(0, batches - now.takenBatches() - now.losses()) + now.largestLag());
    }

    /**
     * Waits until nothing remains. Each pause is half of the time that the rest should take at the speed seen so far, so
     * the polls are frequent only near the end.
     */
    public Statistics await(ToLongFunction<Statistics> remaining) throws IOException {
        long startNanos = System.nanoTime();
        long atFirst = 0;
        Statistics now;
        do {
            now = Statistics.of(gateway);
            long pauseMs = FIRST_PAUSE_MS;
            if (now.isHealthy()) {
                long left = remaining.applyAsLong(now);
                if (left <= 0) {
                    return now;
                }
                atFirst = Math.max(atFirst, left);
                if (left < atFirst) {
                    pauseMs = (System.nanoTime() - startNanos) / 1_000_000 * left / (atFirst - left) / 2;
                }
            }
            Rig.pause(Math.max(MIN_PAUSE_MS, Math.min(MAX_PAUSE_MS, pauseMs)));
        } while (System.nanoTime() - startNanos < PATIENCE.toNanos());
        throw new IOException("the services did not catch up in " + PATIENCE.toSeconds() + " s: " + now.json());
    }
}
