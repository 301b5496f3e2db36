package dev.kvstream.service.nativeimage;

import io.quarkus.runtime.ImageMode;
import io.quarkus.runtime.StartupEvent;
import io.vertx.core.Vertx;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import org.graalvm.nativeimage.RuntimeOptions;

/**
 * Gives a native executable's garbage back to the system while it idles. Its collector would otherwise keep what the start
 * left, and let heartbeats and polls fill some 30 MB more before it first ran.
 */
@Singleton
final class IdleMemory {
    private static final long LOOK_MS = 4000;
    private static final long IDLE_GROWTH_BYTES = 1 << 20;
    private static final long WORTHWHILE_BYTES = 3 << 20;

    /** A collection stops the service, so it is asked for only while the heap is small enough to make that brief. */
    private static final long MAX_KEPT_BYTES = 16 << 20;

    private static final long MAX_USED_BYTES = 128 << 20;
    private static final String FREE_RESERVE = "MaxHeapFree";

    private long usedAtLastLook;
    private long kept;

    void start(@Observes StartupEvent event, Vertx vertx) {
        if (ImageMode.current().isNativeImage()) {
            vertx.setPeriodic(LOOK_MS, timer -> look());
        }
    }

    private void look() {
        long used = used();
        boolean idle = Math.abs(used - usedAtLastLook) <= IDLE_GROWTH_BYTES;
        kept = Math.min(kept, used);
        if (idle && used - kept >= WORTHWHILE_BYTES && kept <= MAX_KEPT_BYTES && used <= MAX_USED_BYTES) {
            collectWithoutReserve();
            kept = used();
        }
        usedAtLastLook = used();
    }

    /** Under load the reserve is wanted: without it, every collection would be followed by page faults. */
    private static void collectWithoutReserve() {
        Object usual = RuntimeOptions.get(FREE_RESERVE);
        RuntimeOptions.set(FREE_RESERVE, 1L);
        System.gc();
        RuntimeOptions.set(FREE_RESERVE, usual);
    }

    private static long used() {
        return Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory();
    }
}
