package dev.kvstream.bench.rig;

import java.io.IOException;
import java.time.Duration;

/** Waits for a condition, and asks often enough for the wait to be timed. */
public final class Polling {
    public static final long INTERVAL_MS = 25;

    @FunctionalInterface
    public interface Condition {
        /** An exception counts as not yet, since a service may be starting. */
        boolean holds() throws IOException;
    }

    private Polling() {}

    /** Returns whether the condition held in time. */
    public static boolean until(Duration limit, Condition condition) {
        return until(limit, INTERVAL_MS, condition);
    }

    public static boolean until(Duration limit, long intervalMs, Condition condition) {
        try {
            require("a condition", limit, intervalMs, condition);
            return true;
        } catch (IOException timedOut) {
            return false;
        }
    }

    /** Throws if the condition did not hold in time. */
    public static void require(String what, Duration limit, Condition condition) throws IOException {
        require(what, limit, INTERVAL_MS, condition);
    }

    public static void require(String what, Duration limit, long intervalMs, Condition condition) throws IOException {
        long startNanos = System.nanoTime();
        String lastFailure;
        do {
            try {
                if (condition.holds()) {
                    return;
                }
                lastFailure = "";
            } catch (IOException e) {
                lastFailure = ": " + e.getMessage();
            }
            Rig.pause(intervalMs);
        } while (System.nanoTime() - startNanos < limit.toNanos());
        throw new IOException("waited " + limit.toSeconds() + " s for " + what + lastFailure);
    }

    public static double secondsSince(long startNanos) {
        return (System.nanoTime() - startNanos) / 1e9;
    }
}
