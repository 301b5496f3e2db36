package dev.kvstream.publisher;

import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.publisher.config.PublisherConfig;
import dev.kvstream.publisher.log.LogOpener;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.log.SharedRings;
import dev.kvstream.ring.RingLock;
import dev.kvstream.service.Futures;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.service.PartitionConfig;
import dev.kvstream.service.Pulse;
import dev.kvstream.service.StatsMetrics;
import dev.kvstream.service.Workers;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.ServiceChannels;
import dev.kvstream.zmq.live.LivePublisher;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.Zmq;
import io.grpc.ManagedChannel;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.MeterRegistry;
import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.ShutdownEvent;
import io.quarkus.runtime.StartupEvent;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Default;
import jakarta.inject.Singleton;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.time.InstantSource;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.function.Function;
import java.util.function.Supplier;
import org.eclipse.microprofile.config.ConfigProvider;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Starts and stops the partition, and hands the API's calls to the one thread that writes it. */
@Singleton
@Default
@Readiness
final class Publisher implements HealthCheck {
    private static final Logger LOG = Logger.getLogger(Publisher.class);
    private static final int MAX_WAITING_CALLS = 1024;
    private static final Set<String> GAUGES = Set.of(
            "head_seqno",
            "streams",
            "batches_per_second",
            "events_per_second",
            "events_per_batch",
            "queue_depth",
            "queue_capacity",
            "ring_bytes",
            "ring_floor_seqno",
            "ring_used_bytes",
            "ring_oldest_ms",
            "stale_streams",
            "disconnected_streams");

    private final Setup setup;
    private final Supplier<ManagedChannel> history;
    private final Zmq zmq;
    private final Semaphore waitingCalls = new Semaphore(MAX_WAITING_CALLS);
    private final Thread opener = new Thread(this::open, "log-opener");
    private final Set<String> countedTypes = new HashSet<>();
    private volatile @Nullable Partition partition;
    private volatile PublisherStats sampledStats = PublisherStats.getDefaultInstance();
    private volatile boolean stopping;
    private final MeterRegistry metrics;

    Publisher(
            PartitionConfig partitionConfig,
            PublisherConfig config,
            ListenGuard guard,
            ServiceChannels channels,
            MeterRegistry metrics,
            Pulse pulse) {
        this.metrics = metrics;
        this.setup = Setup.read(partitionConfig, config, ConfigProvider.getConfig(), guard);
        this.zmq = new Zmq(new EventLoop("log-writer", Publisher::crash), setup.peers());
        zmq.loop().runAndWait(() -> zmq.loop().every(Duration.ofSeconds(1), pulse::beat));
        this.history = () -> channels.open(partitionConfig.history());
    }

    void start(@Observes StartupEvent event) {
        StatsMetrics.register(metrics, "kvstream.publisher", () -> sampledStats, GAUGES);
        opener.start();
    }

    void stop(@Observes ShutdownEvent event) throws InterruptedException {
        stopping = true;
        opener.interrupt();
        opener.join();
        Partition open = partition;
        if (open != null) {
            open.ingest.drain().join();
            zmq.loop().runAndWait(() -> {
                partition = null;
                open.close();
            });
        }
        zmq.close();
    }

    @Override
    public HealthCheckResponse call() {
        return HealthCheckResponse.named("ring").status(partition != null).build();
    }

    /** Queues the publishes in order. Each has a result of its own. */
    List<CompletableFuture<Receipt>> publish(List<LogPublishRequest> requests) {
        return requests.stream()
                .map(request -> Futures.start(() -> requireOpen().ingest.publish(request)))
                .toList();
    }

    /** Runs a call on the writer's loop. */
    <T> CompletableFuture<T> onWriter(Function<Partition, T> call) {
        if (!waitingCalls.tryAcquire()) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED,
                    "The publisher has " + MAX_WAITING_CALLS + " calls waiting; try again");
        }
        CompletableFuture<T> result = new CompletableFuture<>();
        zmq.loop().execute(() -> {
            waitingCalls.release();
            try {
                result.complete(call.apply(requireOpen()));
            } catch (MalformedException | ServiceException refusal) {
                result.completeExceptionally(refusal);
            }
        });
        return result;
    }

    private Partition requireOpen() {
        Partition open = partition;
        if (open == null) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE, stopping ? "The publisher is stopping" : "The publisher is opening its log");
        }
        return open;
    }

    /** Opening can wait for history indefinitely, so it has a thread that a shutdown can interrupt. */
    private void open() {
        try {
            Files.createDirectories(setup.files().directory());
            // Held until the process ends.
            RingLock lock = RingLock.acquire(setup.files().ring());
            LivePublisher live = zmq.loop()
                    .call(() -> LivePublisher.bind(
                            zmq,
                            setup.settings().endpoint(),
                            setup.settings().autoPort(),
                            setup.settings().highWaterMark()));
            PartitionLog log = new LogOpener(
                            setup.files(), setup.partition(), lock, setup.geometry(), history, InstantSource.system())
                    .open(Workers.start("checkpoint-writer", 1, 1));
            log.traceWith(SharedRings.offer(
                    setup.files(),
                    setup.config().ringPermissions(),
                    setup.config().trace()));
            zmq.loop().runAndWait(() -> {
                Partition opened = new Partition(zmq, log, live, setup);
                zmq.loop().every(Duration.ofSeconds(1), () -> sample(opened));
                partition = opened;
            });
            LOG.infof("Publishing on %s", live.endpoint());
        } catch (IOException | InterruptedException | RuntimeException e) {
            if (!stopping) {
                LOG.errorf("Cannot start: %s", Objects.requireNonNullElse(e.getMessage(), e));
                LOG.debug("The cause", e);
                Quarkus.asyncExit(1);
            }
        }
    }

    /** The types are a bounded set. Each gets its counter when it is first seen. */
    private void sample(Partition open) {
        sampledStats = open.stats();
        for (String type : sampledStats.getEventsByTypeMap().keySet()) {
            if (!countedTypes.add(type)) {
                continue;
            }
            FunctionCounter.builder(
                            "kvstream.publisher.typed.events",
                            this,
                            publisher -> publisher.sampledStats.getEventsByTypeOrDefault(type, 0))
                    .tag("type", type)
                    .register(metrics);
        }
    }

    /** The writer's memory may no longer match the ring. Recovery at the next start is the tested way back. */
    private static void crash(Throwable failure) {
        LOG.fatal("The log writer failed, and the process ends so that it can recover", failure);
        Runtime.getRuntime().halt(1);
    }
}
