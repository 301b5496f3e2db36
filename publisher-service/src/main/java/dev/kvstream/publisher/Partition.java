package dev.kvstream.publisher;

import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.publisher.config.PublisherConfig;
import dev.kvstream.publisher.failover.HeldLease;
import dev.kvstream.publisher.ingest.ApiIngest;
import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.ingest.IngestCounters;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.kubernetes.PodWatcher;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.manifest.ManifestChanges;
import dev.kvstream.publisher.output.Outputs;
import dev.kvstream.publisher.source.EngineFinders;
import dev.kvstream.publisher.spread.SpreadCoordinator;
import dev.kvstream.publisher.stream.BootstrapTrigger;
import dev.kvstream.publisher.stream.ConfiguredStreams;
import dev.kvstream.publisher.stream.StreamTable;
import dev.kvstream.publisher.stream.StreamViews;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.Zmq;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** An open partition: its log and everything that writes to it, wired together on the writer's loop. */
final class Partition {
    private static final Duration TICK = Duration.ofMillis(250);
    private static final long STALL_NANOS = TimeUnit.SECONDS.toNanos(2);
    private static final int TICKS_AFTER_STALL = 4;
    private static final Duration RETRY = Duration.ofSeconds(5);
    private static final Duration BIND_RETRY = Duration.ofMillis(500);

    final StreamTable streams;
    final StreamViews views;
    final ApiIngest ingest;
    final ManifestChanges manifests;

    final Outputs outputs;
    private final PartitionLog log;
    private final BootstrapTrigger bootstrap;
    private final SpreadCoordinator spread;
    private final IngestCounters counters = new IngestCounters();
    private final List<EventLoop.Timer> timers;
    private long tickedNanos = System.nanoTime();
    private int ticksToSkip;

    Partition(
            Zmq zmq,
            PartitionLog log,
            HeldLease heldLease,
            ConvertedKeys keys,
            Setup setup,
            PodWatcher pods,
            SpreadCoordinator.Peers peers) {
        PublisherConfig config = setup.config();
        this.log = log;
        this.outputs = new Outputs(
                zmq,
                setup.settings().endpoint(),
                setup.settings().autoPort(),
                setup.settings().highWaterMark());
        Appender appender = new Appender(log, outputs::send, keys, counters, setup.tokens());
        this.spread = new SpreadCoordinator(zmq.loop(), log, appender, peers);
        this.streams = new StreamTable(
                zmq, log, appender, outputs, keys, config, setup.guard(), new EngineFinders(pods, spread));
        this.views = new StreamViews(
                setup.partition(), log, streams.sources(), outputs, config.silentAfter(), setup.tokens());
        this.ingest = new ApiIngest(zmq.loop(), setup.settings(), log, appender, heldLease::mayHaveLapsed);
        ConfiguredStreams configured = new ConfiguredStreams(log, streams);
        this.manifests = new ManifestChanges(
                setup.partition(), setup.files().pendingManifest(), log, streams, configured::restartDefaultCollection);
        this.bootstrap = new BootstrapTrigger(zmq.loop(), log, appender);
        outputs.onBootstrapSubscription(bootstrap::onSubscription);
        streams.start();
        manifests.advance();
        if (setup.partition() == 0) {
            configured.defineDefault(setup.settings().topic());
        }
        configured.define(setup.sources(), setup.streams());
        streams.sources().retry();
        spread.start(streams);
        // The first heartbeat says that the log is current, so it comes after the sources have said what is unverified.
        log.tick();
        counters.sample();
        this.timers = List.of(
                zmq.loop().every(TICK, this::tick),
                zmq.loop().every(TICK, manifests::advance),
                zmq.loop().every(config.checkpointInterval(), log::checkpointIfChanged),
                zmq.loop().every(Duration.ofSeconds(1), counters::sample),
                zmq.loop().every(TICK, configured::retry),
                zmq.loop().every(BIND_RETRY, outputs::retry),
                zmq.loop().every(RETRY, streams.sources()::retry));
    }

    PublisherStats stats() {
        PublisherStats.Builder stats = PublisherStats.newBuilder();
        log.addTo(stats);
        streams.sources().addTo(stats);
        counters.addTo(stats);
        outputs.addTo(stats);
        ingest.addTo(stats);
        return stats.build();
    }

    /** Stops everything that appends, and closes the sockets. The log stays open. */
    void close() {
        timers.forEach(EventLoop.Timer::cancel);
        spread.close();
        streams.sources().stopAll();
        bootstrap.close();
        outputs.close();
    }

    /** After a stall, the log is not called current until the sources have had time to deliver, or to show that they cannot. */
    private void tick() {
        long now = System.nanoTime();
        ticksToSkip = now - tickedNanos > STALL_NANOS ? TICKS_AFTER_STALL : Math.max(0, ticksToSkip - 1);
        tickedNanos = now;
        if (ticksToSkip == 0) {
            log.tick();
        }
    }
}
