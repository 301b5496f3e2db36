package dev.kvstream.replay.cache;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** Runs the cache state's two threads: one folds the log, and one talks to history about checkpoints. */
public final class CacheThreads {
    private static final long IDLE_MS = 200;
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
                case CAUGHT_UP -> cache.awaitRecords(IDLE_MS);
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
        thread.start();
    }

    private static void pause(long millis) {
        LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(millis));
    }
}
