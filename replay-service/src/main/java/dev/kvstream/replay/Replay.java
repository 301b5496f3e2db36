package dev.kvstream.replay;

import dev.kvstream.api.v1.ReplayStats;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.replay.archive.Archiver;
import dev.kvstream.replay.archive.HistoryClient;
import dev.kvstream.replay.archive.StoredWaiters;
import dev.kvstream.replay.cache.CacheHistoryClient;
import dev.kvstream.replay.cache.CacheService;
import dev.kvstream.replay.cache.CacheThreads;
import dev.kvstream.replay.follow.LogReader;
import dev.kvstream.replay.follow.StartResolver;
import dev.kvstream.replay.view.RingTailer;
import dev.kvstream.replay.zmq.ReplaySockets;
import dev.kvstream.replay.zmq.ReplaySources;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.service.PartitionConfig;
import dev.kvstream.service.Pulse;
import dev.kvstream.service.Settings;
import dev.kvstream.service.StatsMetrics;
import dev.kvstream.service.Workers;
import dev.kvstream.service.grpc.ServiceChannels;
import dev.kvstream.zmq.publish.MooncakeSettings;
import dev.kvstream.zmq.socket.BindException;
import dev.kvstream.zmq.socket.Endpoint;
import io.grpc.ManagedChannel;
import io.micrometer.core.instrument.MeterRegistry;
import io.quarkus.runtime.ShutdownEvent;
import io.quarkus.runtime.StartupEvent;
import io.quarkus.runtime.configuration.ConfigurationException;
import io.quarkus.runtime.configuration.MemorySize;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Default;
import jakarta.inject.Singleton;
import java.nio.file.Files;
import java.time.Clock;
import java.util.Set;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.LongAdder;
import org.eclipse.microprofile.config.ConfigProvider;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;

/** The service's parts, wired together, started and stopped. */
@Singleton
@Default
@Readiness
final class Replay implements HealthCheck {
    private static final int MAX_WAITING_READS = 16_384;
    private static final long MAX_STATE_BYTES = 32L << 30;

    private static final int MAX_SNAPSHOTS = 16;
    private static final int MAX_WAITING_STATE_CALLS = 4096;

    private static final Set<String> GAUGES = Set.of(
            "archived_seqno",
            "archive_lag",
            "history_available",
            "active_replays",
            "push_routers",
            "state_blocks",
            "state_bytes",
            "state_file_bytes",
            "state_lag",
            "wrong_key_blocks",
            "state_saved_seqno");

    final RingTailer tailer;
    final HistoryClient history;
    final StartResolver resolver;
    final LogReader reader;
    final StoredWaiters stored;
    final ReplaySockets sockets;
    final CacheService cache;

    /** They wait for the cache state's lock, and so are apart from the readers of the log. */
    final ExecutorService stateWorkers = Workers.start("state-reader", 2, MAX_WAITING_STATE_CALLS);

    private final ExecutorService workers =
            Workers.start("log-reader", Math.max(2, Runtime.getRuntime().availableProcessors()), MAX_WAITING_READS);

    private final Archiver archiver;
    private final CacheThreads cacheThreads;

    Replay(PartitionConfig partition, ReplayConfig config, ListenGuard guard, ServiceChannels channels) {
        Settings.requirePositive("kvstream.replay.max-padding", config.maxPadding());
        PartitionFiles files = new PartitionFiles(partition.directory());
        StateSize budget = budgetOf(config);
        HashKey hashKey = hashKeyOf(partition);
        ManagedChannel historyChannel = channels.open(partition.history());
        this.history = new HistoryClient(historyChannel, partition.id());
        this.tailer = new RingTailer(files, Clock.systemUTC());
        this.resolver = new StartResolver(tailer, history, workers);
        this.reader = new LogReader(tailer, history, workers);
        this.stored = new StoredWaiters();
        this.archiver = new Archiver(files, tailer, history, stored, hashKey, System::nanoTime);
        this.cache = new CacheService(
                files,
                tailer,
                reader,
                new CacheHistoryClient(historyChannel, partition.id()),
                budget,
                hashKey,
                stateWorkers,
                Clock.systemUTC());
        this.cacheThreads = new CacheThreads(cache);
        try {
            MooncakeSettings settings = MooncakeSettings.from(
                    name -> ConfigProvider.getConfig().getConfigValue(name).getValue());
            Endpoint endpoint = settings.replayEndpoint();
            if (endpoint != null && !endpoint.isIpc()) {
                guard.require(MooncakeSettings.REPLAY_ENDPOINT, endpoint.host());
            }
            this.sockets = new ReplaySockets(
                    settings,
                    guard,
                    new ReplaySources(
                            tailer,
                            resolver,
                            reader,
                            cache,
                            workers,
                            stateWorkers,
                            config.maxPadding(),
                            new LongAdder(),
                            new Semaphore(MAX_SNAPSHOTS)),
                    !partition.standby() && !Files.exists(files.roleMark()));
        } catch (MalformedException | BindException e) {
            throw new ConfigurationException(e.getMessage());
        }
    }

    void start(@Observes StartupEvent event, MeterRegistry metrics, Pulse pulse) {
        StatsMetrics.register(metrics, "kvstream.replay", this::stats, GAUGES);
        tailer.start(sockets::definitionsChanged, pulse);
        archiver.start();
        cacheThreads.start();
    }

    void stop(@Observes ShutdownEvent event) throws InterruptedException {
        cacheThreads.stop();
        archiver.stop();
        tailer.close();
        sockets.close();
        workers.shutdown();
        stateWorkers.shutdown();
    }

    /** History may be down: the ring can still be served. */
    @Override
    public HealthCheckResponse call() {
        return HealthCheckResponse.named("ring")
                .status(tailer.viewOrNull() != null && archiver.hasTriedHistory())
                .build();
    }

    ReplayStats stats() {
        ReplayStats.Builder stats = ReplayStats.newBuilder();
        archiver.addTo(stats);
        reader.addTo(stats);
        sockets.addTo(stats);
        cache.addTo(stats);
        return stats.build();
    }

    private static HashKey hashKeyOf(PartitionConfig partition) {
        try {
            return HashKey.ofSetting(partition.hashKey());
        } catch (IllegalArgumentException e) {
            throw new ConfigurationException(e.getMessage());
        }
    }

    private static StateSize budgetOf(ReplayConfig config) {
        long heap = Runtime.getRuntime().maxMemory();
        long memory = config.stateSize().map(MemorySize::asLongValue).orElse(Math.min(heap / 8 * 5, MAX_STATE_BYTES));
        long file = config.stateFileSize().asLongValue();
        Settings.requirePositive("kvstream.replay.state-size", memory);
        Settings.requirePositive("kvstream.replay.state-file-size", file);
        if (memory > Math.min(heap / 4 * 3, MAX_STATE_BYTES)) {
            throw new ConfigurationException(
                    "kvstream.replay.state-size: must be at most 32G, and at most three quarters of the heap, which has "
                            + (heap >> 20) + " MiB");
        }
        if (file > MAX_STATE_BYTES) {
            throw new ConfigurationException("kvstream.replay.state-file-size: must be at most 32G");
        }
        return new StateSize(memory, file, Long.MAX_VALUE);
    }
}
