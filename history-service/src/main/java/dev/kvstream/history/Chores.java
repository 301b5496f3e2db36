package dev.kvstream.history;

import dev.kvstream.history.expiry.SweepLease;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jboss.logging.Logger;

/** What history does unasked: it sweeps expired records, and cleans up subscribers. */
final class Chores {
    private static final Logger LOG = Logger.getLogger(Chores.class);

    private static final Duration MAX_CLEAN_UP_INTERVAL = Duration.ofMinutes(1);

    private final HistorySetup setup;
    private final Parts parts;
    private final SweepLease lease;
    private final CountDownLatch stopping;
    private final Map<String, String> failures = new ConcurrentHashMap<>();
    private long cleanedMs;

    Chores(HistorySetup setup, Parts parts, SweepLease lease, CountDownLatch stopping) {
        this.setup = setup;
        this.parts = parts;
        this.lease = lease;
        this.stopping = stopping;
    }

    /** Returns when the service stops. */
    void run() throws InterruptedException {
        do {
            if (lease.tryAcquire(setup.config().sweepInterval())) {
                attempt("A sweep", () -> parts.sweeper.sweep(() -> stopping.getCount() == 0));
            }
            attempt("The clean-up of subscribers", this::cleanUp);
        } while (!stopping.await(setup.config().sweepInterval().toMillis(), TimeUnit.MILLISECONDS));
    }

    private void cleanUp() {
        HistoryConfig config = setup.config();
        long now = System.currentTimeMillis();
        if (now - cleanedMs
                >= Collections.min(List.of(
                                MAX_CLEAN_UP_INTERVAL,
                                config.subscriptionIdle().dividedBy(2),
                                config.subscriberUnused().dividedBy(2)))
                        .toMillis()) {
            cleanedMs = now;
            parts.subscribers.cleanUp(config.subscriptionIdle(), config.subscriberUnused(), now);
        }
    }

    /** A failure is logged when it begins, not at every try. */
    private void attempt(String chore, Runnable work) {
        try {
            work.run();
            failures.remove(chore);
        } catch (RuntimeException e) {
            if (failures.put(chore, e.toString()) == null && stopping.getCount() > 0) {
                LOG.warnf("%s failed, and will be tried again: %s", chore, e);
            }
        }
    }
}
