package dev.kvstream.service;

import jakarta.enterprise.inject.Default;
import jakarta.inject.Singleton;
import java.util.concurrent.TimeUnit;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Liveness;

/** Liveness: a service whose own thread has beaten once, and then not for a minute, is stuck and should be restarted. */
@Singleton
@Default
@Liveness
public final class Pulse implements HealthCheck {
    private static final long LIMIT_NANOS = TimeUnit.MINUTES.toNanos(1);

    private volatile long lastNanos;
    private volatile boolean begun;

    public void beat() {
        lastNanos = System.nanoTime();
        begun = true;
    }

    @Override
    public HealthCheckResponse call() {
        return HealthCheckResponse.named("pulse")
                .status(!begun || System.nanoTime() - lastNanos < LIMIT_NANOS)
                .build();
    }
}
