package dev.kvstream.publisher;

import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.PublisherRole;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.publisher.config.PublisherConfig;
import dev.kvstream.publisher.failover.LeaseAcquirer;
import dev.kvstream.publisher.failover.LeaseClient;
import dev.kvstream.publisher.failover.LogMirror;
import dev.kvstream.publisher.failover.RoleThread;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.kubernetes.KubernetesPodWatcher;
import dev.kvstream.publisher.kubernetes.PodLabeller;
import dev.kvstream.publisher.log.HistoryLog;
import dev.kvstream.publisher.log.LogFolder;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.spread.SpreadCoordinator;
import dev.kvstream.service.Futures;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.service.PartitionConfig;
import dev.kvstream.service.Pulse;
import dev.kvstream.service.Workers;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.Calls;
import dev.kvstream.service.grpc.ServiceChannels;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.publish.MooncakeSettings;
import dev.kvstream.zmq.socket.BindException;
import dev.kvstream.zmq.socket.Reservation;
import dev.kvstream.zmq.socket.Zmq;
import io.grpc.ManagedChannel;
import io.micrometer.core.instrument.MeterRegistry;
import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.ShutdownEvent;
import io.quarkus.runtime.StartupEvent;
import io.quarkus.runtime.configuration.ConfigurationException;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Default;
import jakarta.inject.Singleton;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.function.Function;
import java.util.function.Supplier;
import org.eclipse.microprofile.config.ConfigProvider;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Starts and stops the publisher, and hands the API's calls to the one thread that writes the partition. */
@Singleton
@Default
@Readiness
final class Publisher implements HealthCheck {
    private static final Logger LOG = Logger.getLogger(Publisher.class);
    private static final int MAX_WAITING_CALLS = 1024;
    private static final int MAX_WAITING_SCANS = 1024;
    private static final Duration SPREAD_TIMEOUT = Duration.ofSeconds(5);

    private final Setup setup;
    private final Zmq zmq;
    private final OwnerDuties duties;
    private final LeaseClient lease;
    private final LogMirror mirror;
    private final RoleThread roles;
    private final @Nullable PodLabeller labeller;
    private final KubernetesPodWatcher podWatcher = new KubernetesPodWatcher();
    private final Semaphore waitingCalls = new Semaphore(MAX_WAITING_CALLS);

    Publisher(
            PartitionConfig partition,
            PublisherConfig config,
            ListenGuard guard,
            ServiceChannels channels,
            Pulse pulse) {
        this.setup = Setup.read(partition, config, ConfigProvider.getConfig(), guard);
        this.zmq = new Zmq(new EventLoop("log-writer", Publisher::crash), setup.peers());
        zmq.loop().runAndWait(() -> zmq.loop().every(Duration.ofSeconds(1), pulse::beat));
        Executor scanner = Workers.start("key-scanner", 1, MAX_WAITING_SCANS);
        Function<PartitionLog, ConvertedKeys> keysOf =
                log -> new ConvertedKeys(log, setup.files().keyTable(), config.convertedKeys(), scanner);
        LogFolder folder = openFolder(setup, zmq);
        ManagedChannel channel = channels.open(partition.history());
        HistoryLog history = new HistoryLog(channel, setup.partition());
        SpreadCoordinator.Peers peers = new SpreadCoordinator.Peers(
                setup.partition(),
                setup.partitions(),
                request -> Calls.call(HistoryGrpc.newStub(channel).withDeadlineAfter(SPREAD_TIMEOUT)::spread, request));
        this.duties = new OwnerDuties(zmq, setup, keysOf, podWatcher, peers);
        this.lease = new LeaseClient(channel, setup.partition(), folder.role(), config.leaseDuration());
        this.mirror = new LogMirror(folder, history, keysOf, System::nanoTime);
        LeaseAcquirer acquirer = new LeaseAcquirer(folder, lease, history, mirror, !setup.standby(), System::nanoTime);
        this.roles = new RoleThread(acquirer, lease, history, setup.hashKey(), duties, Publisher::exit);
        PodLabeller.Pods pods = setup.pods();
        this.labeller = pods == null ? null : new PodLabeller(pods, this::podRole);
    }

    void start(@Observes StartupEvent event, MeterRegistry registry) {
        PublisherMetrics metrics = new PublisherMetrics(registry);
        zmq.loop().runAndWait(() -> zmq.loop().every(Duration.ofSeconds(1), () -> metrics.update(statsNow())));
        if (labeller != null) {
            labeller.start();
        }
        roles.start();
    }

    void stop(@Observes ShutdownEvent event) throws InterruptedException {
        roles.stop();
        if (labeller != null) {
            labeller.close();
        }
        podWatcher.close();
        zmq.close();
    }

    /** A standby is ready once it has a copy of the log. */
    @Override
    public HealthCheckResponse call() {
        boolean owner = duties.open() != null;
        return HealthCheckResponse.named("ring")
                .status(owner || (mirror.log() != null && lease.highestTerm() > 0))
                .withData("owner", owner)
                .build();
    }

    /** Queues the publishes in order. Each has a result of its own. */
    List<CompletableFuture<Receipt>> publish(List<LogPublishRequest> requests) {
        return requests.stream()
                .map(request ->
                        Futures.start(() -> duties.requirePartition().ingest.publish(request)))
                .toList();
    }

    /** Runs a call on the writer's loop. A standby refuses it. */
    <T> CompletableFuture<T> onWriter(Function<Partition, T> call) {
        return onLoop(() -> call.apply(duties.requirePartition()));
    }

    CompletableFuture<PublisherStats> stats() {
        return onLoop(this::statsNow);
    }

    /** An owner that hears of a later term than its own steps down. */
    PublisherRole role(long highestKnownTerm) {
        OwnerDuties.Open open = duties.open();
        if (open != null) {
            open.heldLease().hearOf(highestKnownTerm);
        }
        return open == null || open.heldLease().loss().isDone()
                ? PublisherRole.newBuilder().setTerm(lease.highestTerm()).build()
                : PublisherRole.newBuilder()
                        .setOwner(true)
                        .setTerm(open.heldLease().term())
                        .build();
    }

    private <T> CompletableFuture<T> onLoop(Supplier<T> call) {
        if (!waitingCalls.tryAcquire()) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED,
                    "The publisher has " + MAX_WAITING_CALLS + " calls waiting; try again");
        }
        CompletableFuture<T> result = new CompletableFuture<>();
        zmq.loop().execute(() -> {
            waitingCalls.release();
            try {
                result.complete(call.get());
            } catch (MalformedException | ServiceException refusal) {
                result.completeExceptionally(refusal);
            }
        });
        return result;
    }

    private PublisherStats statsNow() {
        OwnerDuties.Open open = duties.open();
        if (open != null) {
            return open.partition().stats().toBuilder()
                    .setOwner(true)
                    .setTerm(open.heldLease().term())
                    .setStandbyReady(open.heldLease().hasReadyStandby())
                    .build();
        }
        PublisherStats.Builder stats = PublisherStats.newBuilder().setTerm(lease.highestTerm());
        PartitionLog copy = mirror.log();
        if (copy != null) {
            stats.setEpoch(FailoverLog.format(copy.ring().epoch()))
                    .setHeadSeqno(copy.ring().headSeqno());
        }
        return stats.build();
    }

    private PodLabeller.Role podRole() {
        OwnerDuties.Open open = duties.open();
        if (open == null) {
            return PodLabeller.Role.STANDBY;
        }
        return open.heldLease().isConfirmed() ? PodLabeller.Role.OWNER : PodLabeller.Role.UNCONFIRMED_OWNER;
    }

    /** The folder's lock is held until the process ends. */
    private static LogFolder openFolder(Setup setup, Zmq zmq) {
        MooncakeSettings settings = setup.settings();
        boolean firstStart = !setup.standby() && !Files.exists(setup.files().roleMark());
        try {
            LogFolder folder = new LogFolder(
                    setup.files(),
                    new LogFolder.RingOptions(setup.geometry(), setup.config().ringPermissions()),
                    InstantSource.system(),
                    Workers.start("checkpoint-writer", 1, 1));
            zmq.loop()
                    .runAndWait(() -> Reservation.check(zmq, settings.endpoint(), firstStart && !settings.autoPort()));
            return folder;
        } catch (IOException | BindException e) {
            throw new ConfigurationException("Cannot start: " + Objects.requireNonNullElse(e.getMessage(), e));
        }
    }

    private static void exit(Exception failure) {
        LOG.errorf("Cannot start or go on: %s", Objects.requireNonNullElse(failure.getMessage(), failure));
        LOG.debug("The cause", failure);
        Quarkus.asyncExit(1);
    }

    /** The writer's memory may no longer match the ring. Recovery at the next start is the tested way back. */
    private static void crash(Throwable failure) {
        LOG.fatal("The log writer failed, and the process ends so that it can recover", failure);
        Runtime.getRuntime().halt(1);
    }
}
