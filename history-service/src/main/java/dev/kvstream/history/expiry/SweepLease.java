package dev.kvstream.history.expiry;

import dev.kvstream.history.redis.RedisScripts;
import io.quarkus.redis.datasource.RedisDataSource;
import java.time.Duration;
import java.util.UUID;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Lets one replica at a time sweep. Without Redis every replica does, which is wasteful but safe. */
public final class SweepLease {
    private static final Logger LOG = Logger.getLogger(SweepLease.class);
    private static final String KEY = "kvstream:sweep-lease";

    private final @Nullable RedisDataSource redis;
    private final String holder = UUID.randomUUID().toString();
    private volatile boolean available;
    private boolean reported;

    public SweepLease(@Nullable RedisDataSource redis) {
        this.redis = redis;
    }

    /** Whether Redis answered the last time that it was asked. */
    public boolean isRedisAvailable() {
        return available;
    }

    /** Whether this replica should sweep now. If so, no other is told to for that long. */
    public boolean tryAcquire(Duration period) {
        if (redis == null) {
            return true;
        }
        try {
            boolean acquired = redis.execute("SET", KEY, holder, "NX", "PX", Long.toString(period.toMillis())) != null;
            available = true;
            reported = false;
            return acquired;
        } catch (RuntimeException e) {
            available = false;
            if (!reported) {
                reported = true;
                LOG.warnf("Sweeping without a lease, since Redis did not give one: %s", RedisScripts.describe(e));
            }
            return true;
        }
    }
}
