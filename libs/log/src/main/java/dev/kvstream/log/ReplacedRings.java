package dev.kvstream.log;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;

/** A ring that has been replaced keeps its disk space until its mapping is collected, which a quiet process may never do. */
public final class ReplacedRings {
    /** By then the readers of the old ring have finished, and a takeover is over. */
    private static final long DELAY_SECONDS = 20;

    private static final AtomicBoolean SCHEDULED = new AtomicBoolean();

    private ReplacedRings() {}

    /** Has the heap collected once, a little later. */
    public static void freeLater() {
        if (!SCHEDULED.getAndSet(true)) {
            CompletableFuture.delayedExecutor(DELAY_SECONDS, TimeUnit.SECONDS).execute(() -> {
                SCHEDULED.set(false);
                System.gc();
            });
        }
    }
}
