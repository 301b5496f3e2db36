package dev.kvstream.history;

import com.mongodb.ConnectionString;
import com.mongodb.MongoException;
import com.mongodb.MongoSecurityException;
import com.mongodb.client.MongoClient;
import dev.kvstream.api.v1.HistoryStats;
import dev.kvstream.history.expiry.SweepLease;
import dev.kvstream.history.expiry.Sweeper;
import dev.kvstream.history.log.HistoryReader;
import dev.kvstream.history.log.HistoryWriter;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.history.store.mongo.MongoStore;
import dev.kvstream.service.Refusals;
import dev.kvstream.service.Settings;
import dev.kvstream.service.StatsMetrics;
import dev.kvstream.service.Workers;
import io.grpc.Status;
import io.micrometer.core.instrument.MeterRegistry;
import io.quarkus.redis.datasource.RedisDataSource;
import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.ShutdownEvent;
import io.quarkus.runtime.StartupEvent;
import io.quarkus.runtime.configuration.ConfigurationException;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Default;
import jakarta.enterprise.inject.Instance;
import jakarta.inject.Singleton;
import java.time.Clock;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.eclipse.microprofile.config.Config;
import org.eclipse.microprofile.config.ConfigProvider;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;
import org.h2.mvstore.MVStoreException;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Opens the store, runs the sweeper, and does the calls' blocking work. */
@Singleton
@Default
@Readiness
final class History implements HealthCheck {
    private static final Logger LOG = Logger.getLogger(History.class);
    private static final String TTL_SETTING = "event.history.ttl.seconds";
    private static final long DEFAULT_TTL_SECONDS = 604_800;
    private static final long MAX_TTL_SECONDS = TimeUnit.DAYS.toSeconds(36_500);
    private static final long RETRY_MS = 500;

    /** The store, and the rules on top of it. */
    record Open(HistoryStore store, HistoryWriter writer, HistoryReader reader, Sweeper sweeper) {}

    private final HistoryConfig config;
    private final Duration timeToLive;
    private final Callable<HistoryStore> opener;
    private final SweepLease lease;
    /** Apart, so that a storm of catching-up readers cannot hold the archive back. */
    private final ExecutorService writers = Workers.start("history-write", 4, 256);

    private final ExecutorService readers = Workers.start("history-read", 4, 4096);
    private final Thread keeper = new Thread(this::keep, "history-keeper");
    private final CountDownLatch stopping = new CountDownLatch(1);
    private volatile @Nullable Open open;

    History(HistoryConfig config, Instance<MongoClient> mongo, Instance<RedisDataSource> redis) {
        Config all = ConfigProvider.getConfig();
        long ttlSeconds = all.getOptionalValue(TTL_SETTING, Long.class).orElse(DEFAULT_TTL_SECONDS);
        if (ttlSeconds < 1 || ttlSeconds > MAX_TTL_SECONDS) {
            throw new ConfigurationException(
                    "EVENT_HISTORY_TTL_SECONDS: must be from 1 to " + MAX_TTL_SECONDS + ", not " + ttlSeconds);
        }
        Settings.requirePositive("kvstream.history.sweep-interval", config.sweepInterval());
        this.config = config;
        this.timeToLive = Duration.ofSeconds(ttlSeconds);
        this.lease = new SweepLease(
                all.getOptionalValue("quarkus.redis.hosts", String.class).isPresent() ? redis.get() : null);
        Optional<String> uri = all.getOptionalValue("quarkus.mongodb.connection-string", String.class);
        if (uri.isPresent()) {
            MongoClient client = mongo.get();
            String database = Objects.requireNonNullElse(
                    new ConnectionString(uri.get()).getDatabase(),
                    all.getValue("quarkus.mongodb.database", String.class));
            this.opener = () -> new MongoStore(client, database);
        } else {
            this.opener = () -> new EmbeddedStore(config.file());
        }
    }

    void start(@Observes StartupEvent event, MeterRegistry metrics) {
        StatsMetrics.register(metrics, "kvstream.history", this::stats, Set.of("ttl_seconds", "redis_available"));
        keeper.setDaemon(true);
        keeper.start();
    }

    /** Nothing is interrupted: an interrupt would close the embedded store's file under it. */
    void stop(@Observes ShutdownEvent event) throws InterruptedException {
        stopping.countDown();
        writers.shutdown();
        readers.shutdown();
        boolean idle = writers.awaitTermination(5, TimeUnit.SECONDS);
        keeper.join(TimeUnit.SECONDS.toMillis(2));
        Open current = open;
        if (current != null && idle) {
            current.store().close();
        }
    }

    @Override
    public HealthCheckResponse call() {
        try {
            requireOpen().store().ping();
            return HealthCheckResponse.up("store");
        } catch (RuntimeException e) {
            return HealthCheckResponse.named("store")
                    .down()
                    .withData("cause", String.valueOf(e.getMessage()))
                    .build();
        }
    }

    <T> CompletableFuture<T> write(Function<HistoryWriter, T> call) {
        return run(current -> call.apply(current.writer()), writers);
    }

    <T> CompletableFuture<T> read(Function<HistoryReader, T> call) {
        return run(current -> call.apply(current.reader()), readers);
    }

    HistoryStats stats() {
        HistoryStats.Builder stats = HistoryStats.newBuilder()
                .setTtlSeconds(timeToLive.toSeconds())
                .setRedisAvailable(lease.isRedisAvailable());
        Open current = open;
        if (current != null) {
            stats.setStore(current.store().name())
                    .setAppendedRecords(current.writer().appendedRecords())
                    .setReadRecords(current.reader().readRecords())
                    .setExpiredRecords(current.sweeper().expiredRecords());
        }
        return stats.build();
    }

    private <T> CompletableFuture<T> run(Function<Open, T> call, Executor workers) {
        Open current = requireOpen();
        return CompletableFuture.supplyAsync(
                () -> {
                    try {
                        return call.apply(current);
                    } catch (MongoException e) {
                        throw Status.UNAVAILABLE
                                .withDescription("MongoDB: " + e.getMessage())
                                .asRuntimeException();
                    } catch (MVStoreException e) {
                        // It closes itself after a failed write, such as on a full disk, and only a new start reopens
                        // it.
                        LOG.fatal("The embedded store failed", e);
                        Quarkus.asyncExit(1);
                        throw Status.UNAVAILABLE
                                .withDescription("The embedded store: " + e.getMessage())
                                .asRuntimeException();
                    }
                },
                workers);
    }

    private Open requireOpen() {
        Open current = open;
        if (current == null) {
            throw Refusals.refuse(Status.UNAVAILABLE, "History is opening its store");
        }
        return current;
    }

    private void keep() {
        try {
            HistoryStore store = openStore();
            if (store == null) {
                return;
            }
            Sweeper sweeper = new Sweeper(store, timeToLive, Clock.systemUTC());
            open = new Open(store, new HistoryWriter(store), new HistoryReader(store), sweeper);
            LOG.infof("Keeping records for %d s in the %s store", timeToLive.toSeconds(), store.name());
            do {
                sweep(sweeper);
            } while (!stopping.await(config.sweepInterval().toMillis(), TimeUnit.MILLISECONDS));
        } catch (Exception e) {
            LOG.errorf("Cannot start: %s", e.getMessage());
            Quarkus.asyncExit(1);
        }
    }

    /** Waits for MongoDB; null if the service stops first. */
    private @Nullable HistoryStore openStore() throws Exception {
        do {
            try {
                return opener.call();
            } catch (MongoSecurityException e) {
                throw e;
            } catch (MongoException e) {
                LOG.warnf("Waiting for MongoDB: %s", e.getMessage());
            }
        } while (!stopping.await(RETRY_MS, TimeUnit.MILLISECONDS));
        return null;
    }

    private void sweep(Sweeper sweeper) {
        try {
            if (lease.tryAcquire(config.sweepInterval())) {
                sweeper.sweep(() -> stopping.getCount() == 0);
            }
        } catch (RuntimeException e) {
            LOG.warnf("A sweep failed, and the next will try again: %s", e.getMessage());
        }
    }
}
