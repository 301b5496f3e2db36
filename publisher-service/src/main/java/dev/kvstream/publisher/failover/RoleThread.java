package dev.kvstream.publisher.failover;

import dev.kvstream.index.common.HashKey;
import dev.kvstream.publisher.log.HistoryLog;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Runs a {@link LeaseAcquirer} and renews the leases that it gets, and starts and stops the partition as the lease comes and goes. */
public final class RoleThread {

    /** How often a standby looks for new records, and for a lease that has been released. */
    private static final long POLL_MS = 100;

    private static final long STOP_SECONDS = 15;

    /** What an owner does. The role thread calls it, and nothing appends to the log outside a start and its end. */
    public interface Duties {
        void start(LeaseAcquirer.Ownership ownership) throws IOException;

        /** Stops at once, and refuses the publishes that are waiting. */
        void abort(String cause) throws IOException;

        /** Appends the publishes that were accepted, and then stops. */
        void finish() throws IOException;
    }

    private final LeaseAcquirer acquirer;
    private final LeaseClient client;
    private final HistoryLog history;
    private final Supplier<HashKey> hashKey;
    private final Duties duties;
    private final Consumer<Exception> onFailure;
    private final CompletableFuture<Boolean> stopping = new CompletableFuture<>();
    private final Thread thread = new Thread(this::run, "role");
    private final Thread renewer = new Thread(this::renew, "lease-renewer");
    private volatile boolean ended;
    private volatile boolean owning;

    /** The handler is given a failure after which the publisher cannot go on. */
    public RoleThread(
            LeaseAcquirer acquirer,
            LeaseClient client,
            HistoryLog history,
            Supplier<HashKey> hashKey,
            Duties duties,
            Consumer<Exception> onFailure) {
        this.acquirer = acquirer;
        this.client = client;
        this.history = history;
        this.hashKey = hashKey;
        this.duties = duties;
        this.onFailure = onFailure;
    }

    public void start() {
        for (Thread each : List.of(thread, renewer)) {
            each.setDaemon(true);
            each.start();
        }
    }

    /** Waits for an owner to close its log. A standby may be in a long call of history, and can be left to it. */
    public void stop() throws InterruptedException {
        stopping.complete(true);
        thread.join(TimeUnit.SECONDS.toMillis(STOP_SECONDS));
        if (owning) {
            thread.join();
        }
    }

    private void run() {
        try {
            while (!stopping.isDone()) {
                LeaseAcquirer.Ownership ownership = acquirer.step();
                if (ownership != null) {
                    serve(ownership);
                } else if (!acquirer.isBusy()) {
                    LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(POLL_MS));
                }
            }
            acquirer.withdraw();
        } catch (IOException | RuntimeException e) {
            onFailure.accept(e);
        } finally {
            ended = true;
        }
    }

    private void serve(LeaseAcquirer.Ownership ownership) throws IOException {
        CompletableFuture<HeldLease.Loss> loss = ownership.heldLease().loss();
        owning = true;
        duties.start(ownership);
        CompletableFuture.anyOf(loss, stopping).join();
        if (loss.isDone()) {
            duties.abort(loss.join().cause());
            acquirer.stepDown(loss.join(), ownership.log());
        } else {
            duties.finish();
            Handover.attempt(ownership, history, hashKey.get());
            ownership.log().close();
        }
        owning = false;
    }

    private void renew() {
        while (!ended) {
            long dueNanos = System.nanoTime() + client.beatInterval().toNanos();
            Optional.ofNullable(acquirer.heldLease()).ifPresent(HeldLease::renew);
            // Even after a slow renewal it pauses, so that the role thread can have the lease's lock.
            LockSupport.parkNanos(Math.max(dueNanos - System.nanoTime(), TimeUnit.MILLISECONDS.toNanos(POLL_MS)));
        }
    }
}
