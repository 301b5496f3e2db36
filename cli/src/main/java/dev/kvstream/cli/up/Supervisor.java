package dev.kvstream.cli.up;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Keeps children running: restarts one that dies, and stops them in the reverse of the order in which they started. */
final class Supervisor {
    private static final long FIRST_RESTART_MS = 100;
    private static final long LAST_RESTART_MS = 10_000;
    /** A child that dies sooner than this is failing to start, and is given ever more time. */
    private static final Duration SHORT_LIFE = Duration.ofSeconds(5);

    private final Deque<Child> children = new ArrayDeque<>();
    private volatile @Nullable Child failedAtStart;
    private boolean restarting;
    private boolean stopping;

    synchronized void start(Child child) throws IOException {
        if (!stopping) {
            children.push(child);
            run(child, FIRST_RESTART_MS);
        }
    }

    /** Until this is called, a child's death is a failure to start. */
    synchronized void beginRestarting() throws IOException {
        checkStarting();
        restarting = true;
    }

    void checkStarting() throws IOException {
        Child failed = failedAtStart;
        if (failed != null) {
            throw new IOException(
                    failed.name() + " did not start. The end of " + failed.log() + ":\n" + failed.lastWords());
        }
    }

    synchronized void stop() {
        stopping = true;
        while (!children.isEmpty()) {
            Child child = children.pop();
            try {
                child.stop();
            } catch (IOException e) {
                System.err.println("Stopping " + child.name() + ": " + e.getMessage());
            }
        }
    }

    private void run(Child child, long restartMs) throws IOException {
        long startedNanos = System.nanoTime();
        var unused = child.start().onExit().thenAcceptAsync(ended -> {
            boolean shortLived = System.nanoTime() - startedNanos < SHORT_LIFE.toNanos();
            onExit(child, ended.exitValue(), shortLived ? restartMs : FIRST_RESTART_MS);
        });
    }

    private synchronized void onExit(Child child, int status, long restartMs) {
        if (stopping) {
            return;
        }
        if (!restarting) {
            failedAtStart = child;
            return;
        }
        System.err.println(
                child.name() + " exited with status " + status + " and will be restarted; see " + child.log());
        restartAfter(child, restartMs);
    }

    private void restartAfter(Child child, long delayMs) {
        CompletableFuture.delayedExecutor(delayMs, TimeUnit.MILLISECONDS)
                .execute(() -> restart(child, Math.min(LAST_RESTART_MS, 2 * delayMs)));
    }

    private synchronized void restart(Child child, long nextDelayMs) {
        try {
            if (!stopping) {
                run(child, nextDelayMs);
            }
        } catch (IOException e) {
            System.err.println("Cannot restart " + child.name() + ": " + e.getMessage());
            restartAfter(child, nextDelayMs);
        }
    }
}
