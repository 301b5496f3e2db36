package dev.kvstream.replay.cache;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jboss.logging.Logger;

/** Runs the cache state's two threads: one folds the log, and one talks to history about checkpoints. */
public final class CacheThreads {
    private static final Logger LOG = Logger.getLogger(CacheThreads.class);
    private static final long IDLE_MS = 200;

    /** Each step costs an update for every gateway, so under a steady flow records collect for this long between steps. */
    private static final long GATHER_MS = 5;

    private static final long RETRY_MS = 100;
    private static final long UPLOAD_INTERVAL_MS = 500;

    private final CacheService cache;
    private volatile boolean running = true;

    public CacheThreads(CacheService cache) {
        this.cache = cache;
    }

    public void start() {
        repeat("cache-fold", () -> {
            switch (cache.foldStep()) {
                case MORE_TO_DO -> {}
                case CAUGHT_UP -> {
                    pause(GATHER_MS);
                    cache.awaitRecords(IDLE_MS);
                }
                case FAILED -> pause(RETRY_MS);
            }
        });
        repeat("cache-upload", () -> {
            cache.uploadStep();
            pause(UPLOAD_INTERVAL_MS);
        });
    }

    /** It does not wait, since a step that is cut off leaves the last checkpoint as it was. */
    public void stop() {
        running = false;
    }

    private void repeat(String name, Runnable step) {
        Thread thread = new Thread(
                () -> {
                    while (running) {
                        step.run();
                    }
                },
                name);
        thread.setDaemon(true);
        thread.setUncaughtExceptionHandler(CacheThreads::crash);
        thread.start();
    }

    /** An error may have left the state half changed, and a new process loads it again. */
    private static void crash(Thread thread, Throwable failure) {
        LOG.fatalf(failure, "The thread %s failed, and the process ends so that it can recover", thread.getName());
        Runtime.getRuntime().halt(1);
    }

    private static void pause(long millis) {
        LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(millis));
    }
}
