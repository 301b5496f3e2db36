package dev.kvstream.gateway.memory;

import dev.kvstream.gateway.GatewayConfig;
import io.quarkus.runtime.Startup;
import io.quarkus.runtime.configuration.ConfigurationException;
import io.vertx.core.Vertx;
import jakarta.enterprise.inject.Produces;
import jakarta.inject.Singleton;

/** Sizes the gateway's totals for its heap, and starts their timers. */
@Singleton
public final class MemoryLimits {
    private static final long CHECK_INTERVAL_MS = 100;

    MemoryLimits() {}

    /**
     * The size of each main total: a sixth of the heap, from 32 MiB to 128 MiB. It is not a constant, because a native
     * executable would then keep the value for the heap of its build.
     */
    public static long shareBytes() {
        return Math.max(32, Math.min(128, (Runtime.getRuntime().maxMemory() / 6) >> 20)) << 20;
    }

    @Startup
    @Produces
    @Singleton
    RequestMemory requestMemory(GatewayConfig config, Vertx vertx) {
        if (config.bodyTimeout().toMillis() < CHECK_INTERVAL_MS) {
            throw new ConfigurationException(
                    "kvstream.gateway.body-timeout: must be at least " + CHECK_INTERVAL_MS + " ms");
        }
        RequestMemory memory =
                new RequestMemory(shareBytes(), shareBytes() / 4, config.bodyTimeout(), System::nanoTime);
        vertx.setPeriodic(CHECK_INTERVAL_MS, timer -> memory.endOverdue());
        return memory;
    }

    @Produces
    @Singleton
    ResponseMemory responseMemory(Vertx vertx) {
        ResponseMemory memory = new ResponseMemory(shareBytes(), shareBytes() / 2, System::nanoTime);
        vertx.setPeriodic(CHECK_INTERVAL_MS, timer -> memory.cutOffStalled());
        return memory;
    }
}
