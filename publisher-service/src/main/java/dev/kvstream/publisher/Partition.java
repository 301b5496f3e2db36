package dev.kvstream.publisher;

import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.publisher.config.PublisherConfig;
import dev.kvstream.publisher.ingest.ApiIngest;
import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.ingest.IngestCounters;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.manifest.ManifestChanges;
import dev.kvstream.publisher.output.Outputs;
import dev.kvstream.publisher.stream.BootstrapTrigger;
import dev.kvstream.publisher.stream.ConfiguredStreams;
import dev.kvstream.publisher.stream.StreamTable;
import dev.kvstream.publisher.stream.StreamViews;
import dev.kvstream.service.Workers;
import dev.kvstream.zmq.live.LivePublisher;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.Zmq;
import java.time.Duration;
import java.util.List;

/** An open partition: its log and everything that writes to it, wired together on the writer's loop. */
final class Partition {
    private static final Duration TICK = Duration.ofMillis(250);
    private static final Duration RETRY = Duration.ofSeconds(5);
    private static final int MAX_WAITING_SCANS = 1024;

    final StreamTable streams;
    final StreamViews views;
    final ApiIngest ingest;
    final ManifestChanges manifests;

    private final PartitionLog log;
    private final Outputs outputs;
    private final IngestCounters counters = new IngestCounters();
    private final List<EventLoop.Timer> timers;

    Partition(Zmq zmq, PartitionLog log, LivePublisher live, Setup setup) {
        PublisherConfig config = setup.config();
        this.log = log;
        this.outputs = new Outputs(zmq, live, setup.settings().highWaterMark());
        ConvertedKeys keys = new ConvertedKeys(
                log,
                setup.files().keyTable(),
                config.convertedKeys(),
                Workers.start("key-scanner", 1, MAX_WAITING_SCANS));
        Appender appender = new Appender(log, outputs::send, keys, counters);
        this.streams = new StreamTable(zmq, log, appender, outputs, keys, config, setup.guard());
        this.views = new StreamViews(setup.partition(), log, streams.sources(), outputs, config.silentAfter());
        this.ingest = new ApiIngest(zmq.loop(), setup.settings(), log, appender);
        this.manifests = new ManifestChanges(setup.partition(), setup.files().pendingManifest(), log, streams);
        outputs.onBootstrapSubscription(new BootstrapTrigger(zmq.loop(), log, appender)::onSubscription);
        streams.start();
        manifests.advance();
        if (setup.partition() == 0) {
            ConfiguredStreams.defineDefault(streams, setup.settings().topic());
        }
        ConfiguredStreams.defineSources(streams, setup.sources());
        streams.sources().retry();
        counters.sample();
        this.timers = List.of(
                zmq.loop().every(TICK, log::tick),
                zmq.loop().every(TICK, manifests::advance),
                zmq.loop().every(config.checkpointInterval(), log::checkpointIfChanged),
                zmq.loop().every(Duration.ofSeconds(1), counters::sample),
                zmq.loop().every(RETRY, outputs::retry),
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

    void close() {
        timers.forEach(EventLoop.Timer::cancel);
        streams.sources().stopAll();
        log.close();
    }
}
