package dev.kvstream.simulation.partition;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.publisher.failover.Handover;
import dev.kvstream.publisher.failover.HeldLease;
import dev.kvstream.publisher.failover.LeaseAcquirer;
import dev.kvstream.publisher.failover.LeaseClient;
import dev.kvstream.publisher.failover.LogMirror;
import dev.kvstream.publisher.ingest.ApiIngest;
import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.ingest.IngestCounters;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.log.HistoryLog;
import dev.kvstream.publisher.log.LogFolder;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.source.SourceSinks;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.publish.MooncakeSettings;
import io.grpc.ManagedChannel;
import java.io.IOException;
import java.time.Duration;

/** One run of the publisher's log, written to as its sources and its API write to it. It has no sockets. */
public final class LocalPublisher {
    public static final Duration LEASE = Duration.ofSeconds(4);

    private final ManualClock clock;
    private final LogFolder folder;
    private final HistoryLog history;
    private final LogMirror mirror;
    private final LeaseAcquirer acquirer;
    private LeaseAcquirer.Ownership ownership;
    private PartitionLog log;
    private Appender appender;
    private SourceSinks sinks;

    /** It owns nothing until it has been stepped. */
    public LocalPublisher(
            PartitionFiles files,
            RingGeometry geometry,
            ManagedChannel channel,
            boolean mayBeFirstOwner,
            ManualClock clock)
            throws IOException {
        this.clock = clock;
        folder = new LogFolder(files, new LogFolder.RingOptions(geometry, "rw-------"), clock, Runnable::run);
        history = new HistoryLog(channel, 0);
        mirror = new LogMirror(folder, history, this::keysOf, clock::nanoTime);
        acquirer = new LeaseAcquirer(
                folder,
                new LeaseClient(channel, 0, folder.role(), LEASE),
                history,
                mirror,
                mayBeFirstOwner,
                clock::nanoTime);
    }

    /** Does a turn of the role thread, or of the renewer if it owns the log, and returns whether it does afterwards. */
    public boolean step() throws IOException {
        if (ownership == null) {
            ownership = acquirer.step();
            if (ownership != null) {
                log = ownership.log();
                appender = new Appender(
                        log,
                        (record, batch) -> {},
                        keysOf(log),
                        new IngestCounters(),
                        new TokenPolicy(TokenPolicy.KEEP, true));
                sinks = new SourceSinks(log, appender);
                log.tick();
            }
        }
        if (ownership != null) {
            ownership.heldLease().renew();
            if (ownership.heldLease().loss().isDone()) {
                LeaseAcquirer.Ownership lost = ownership;
                ownership = null;
                acquirer.stepDown(lost.heldLease().loss().join(), lost.log());
            }
        }
        return ownership != null;
    }

    /** Steps it, and moves the clock, until it owns the log. If the folder has no usable ring, history must be up. */
    public LocalPublisher awaitOwnership() throws IOException {
        for (int steps = 0; !step(); steps++) {
            assertThat(steps).as("the steps to the lease").isLessThan(100);
            clock.advance(Duration.ofMillis(500));
        }
        return this;
    }

    public HeldLease heldLease() {
        return acquirer.heldLease();
    }

    /** A standby's copy of the log. */
    public PartitionLog copy() {
        return mirror.log();
    }

    /** Stops as for SIGTERM, and returns whether it released the lease. */
    public boolean stop() throws IOException {
        boolean released = ownership != null && Handover.attempt(ownership, history, PartitionSettings.HASH_KEY);
        if (ownership == null) {
            acquirer.withdraw();
        } else {
            log.close();
        }
        kill();
        return released;
    }

    public PartitionLog log() {
        return log;
    }

    public long headSeqno() {
        return log.state().seqno();
    }

    /** The API's way into the log. It writes on the loop's thread, so wait for each of its results. */
    public ApiIngest apiIngest(EventLoop loop) {
        return new ApiIngest(loop, MooncakeSettings.defaults(), log, appender, () -> false);
    }

    public void define(String stream, StreamSettings settings) {
        StreamDefinition definition =
                StreamDefinition.newBuilder().setSettings(settings).build();
        appender.begin(stream)
                .add(RecordType.STREAM_DEFINED, definition.toByteString())
                .commit();
    }

    public void delete(String stream) {
        appender.begin(stream).add(RecordType.STREAM_DROPPED, ByteString.EMPTY).commit();
        sinks.forget(stream);
    }

    /** Appends a source's batch. As with a real source, it overwrites records whether or not history has them. */
    public void publish(String stream, byte[] batch) {
        sinks.of(stream).onBatch(nextSourceSequence(stream), KvBatch.scan(batch));
    }

    public void loseSourceBatch(String stream) {
        sinks.of(stream).onGap(nextSourceSequence(stream), nextSourceSequence(stream), "the simulation lost it");
    }

    public void restartSource(String stream) {
        sinks.of(stream).onRestart();
    }

    public void verifySource(String stream) {
        sinks.of(stream).onVerified();
    }

    /** Ends the run and leaves the files as they are, as {@code kill -9} does. */
    public void kill() throws IOException {
        folder.close();
    }

    private ConvertedKeys keysOf(PartitionLog opened) {
        return new ConvertedKeys(opened, folder.files().keyTable(), 16, Runnable::run);
    }

    private long nextSourceSequence(String stream) {
        return log.state().stream(stream).getNextSourceSequence();
    }
}
