package dev.kvstream.history;

import static java.util.Objects.requireNonNull;

import com.mongodb.MongoException;
import com.mongodb.client.MongoClient;
import dev.kvstream.api.v1.HistoryStats;
import dev.kvstream.history.expiry.SweepLease;
import dev.kvstream.history.redis.Wakeups;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.service.StatsMetrics;
import dev.kvstream.service.Workers;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import io.micrometer.core.instrument.MeterRegistry;
import io.quarkus.redis.datasource.RedisDataSource;
import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.ShutdownEvent;
import io.quarkus.runtime.StartupEvent;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Default;
import jakarta.enterprise.inject.Instance;
import jakarta.inject.Singleton;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.eclipse.microprofile.config.Config;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;
import org.h2.mvstore.MVStoreException;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Opens the store, and does the calls' blocking work on it. */
@Singleton
@Default
@Readiness
final class History implements HealthCheck {
    private static final Logger LOG = Logger.getLogger(History.class);
    private static final long RETRY_MS = 500;
    private static final Set<String> GAUGES = Set.of(
            "ttl_seconds",
            "redis_available",
            "state_blocks",
            "state_bytes",
            "state_lag",
            "waiting_calls",
            "subscribers",
            "max_subscriber_lag");

    /** Apart, so that no kind of call can hold back the archive, or another kind. */
    final ExecutorService writers = Workers.start("history-write", 8, 4096);

    final ExecutorService readers = Workers.start("history-read", 4, 4096);
    final ExecutorService subscribers = Workers.start("history-subscribe", 8, 32_768);
    final ExecutorService redisCallers = Workers.start("history-redis", 8, 32_768);
    final ExecutorService checkpoints = Workers.start("history-checkpoint", 2, 1024);
    final ExecutorService leases = Workers.start("history-lease", 4, 1024);
    final ExecutorService searches = Workers.start("history-search", 2, 64);
    final Wakeups wakeups;

    private final HistorySetup setup;
    private final SweepLease lease;
    private final Thread keeper = new Thread(this::keep, "history-keeper");
    private final CountDownLatch stopping = new CountDownLatch(1);
    private volatile @Nullable Parts parts;

    History(HistoryConfig config, Config all, Instance<MongoClient> mongo, Instance<RedisDataSource> redis) {
        this.setup = HistorySetup.read(config, all, mongo, redis);
        this.lease = new SweepLease(setup.redis());
        this.wakeups = new Wakeups(setup.redis());
    }

    void start(@Observes StartupEvent event, MeterRegistry metrics) {
        StatsMetrics.register(metrics, "kvstream.history", this::stats, GAUGES);
        wakeups.start();
        keeper.setDaemon(true);
        keeper.start();
    }

    /** Nothing is interrupted: an interrupt would close the embedded store's file under it. */
    void stop(@Observes ShutdownEvent event) throws InterruptedException {
        stopping.countDown();
        wakeups.close();
        List.of(writers, readers, subscribers, redisCallers, checkpoints, leases, searches)
                .forEach(ExecutorService::shutdown);
        boolean idle = writers.awaitTermination(5, TimeUnit.SECONDS);
        keeper.join(TimeUnit.SECONDS.toMillis(2));
        Parts open = parts;
        if (open != null && idle) {
            open.store.close();
        }
    }

    @Override
    public HealthCheckResponse call() {
        try {
            requireOpen().store.ping();
            return HealthCheckResponse.up("store");
        } catch (RuntimeException e) {
            return HealthCheckResponse.named("store")
                    .down()
                    .withData("cause", String.valueOf(e.getMessage()))
                    .build();
        }
    }

    HistoryStats stats() {
        HistoryStats.Builder stats = HistoryStats.newBuilder()
                .setTtlSeconds(setup.timeToLive().toSeconds())
                .setRedisAvailable(lease.isRedisAvailable())
                .setWaitingCalls(wakeups.waiting());
        Optional.ofNullable(parts).ifPresent(open -> open.addTo(stats));
        return stats.build();
    }

    <T> CompletableFuture<T> run(Executor workers, Function<Parts, T> call) {
        Parts open = requireOpen();
        return withStoreErrors(CompletableFuture.supplyAsync(() -> call.apply(open), workers));
    }

    /** Gives the stores' own exceptions their meaning for a caller. */
    <T> CompletableFuture<T> withStoreErrors(CompletableFuture<T> work) {
        CompletableFuture<T> result = work.exceptionally(failure -> {
            Throwable cause = failure instanceof CompletionException ? requireNonNull(failure.getCause()) : failure;
            if (cause instanceof MongoException) {
                throw new ServiceException(ErrorCode.UNAVAILABLE, "MongoDB: " + cause.getMessage());
            }
            if (cause instanceof MVStoreException) {
                // It closes itself after a failed write, such as on a full disk, and only a new start reopens it.
                if (stopping.getCount() > 0) {
                    LOG.fatal("The embedded store failed", cause);
                    Quarkus.asyncExit(1);
                }
                throw new ServiceException(ErrorCode.UNAVAILABLE, "The embedded store: " + cause.getMessage());
            }
            throw new CompletionException(cause);
        });
        // Work that has not started when its caller leaves is never done.
        var unused = result.whenComplete((value, failure) -> work.cancel(false));
        return result;
    }

    Parts requireOpen() {
        Parts open = parts;
        if (open == null) {
            throw new RefusedException(ErrorCode.UNAVAILABLE, "History is opening its store");
        }
        return open;
    }

    private void keep() {
        try {
            HistoryStore store = openStore();
            if (store != null) {
                Parts open = new Parts(store, setup, wakeups);
                parts = open;
                LOG.infof(
                        "Keeping records for %d s in the %s store",
                        setup.timeToLive().toSeconds(), store.name());
                new Chores(setup, open, lease, stopping).run();
            }
        } catch (Exception e) {
            LOG.errorf("Cannot start: %s", e.getMessage());
            Quarkus.asyncExit(1);
        }
    }

    /** Waits for MongoDB; null if the service stops first. */
    private @Nullable HistoryStore openStore() throws Exception {
        do {
            try {
                return setup.opener().call();
            } catch (MongoException e) {
                LOG.warnf("Waiting for MongoDB: %s", e.getMessage());
            }
        } while (!stopping.await(RETRY_MS, TimeUnit.MILLISECONDS));
        return null;
    }
}
