package dev.kvstream.simulation.partition;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.publisher.ingest.ApiIngest;
import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.ingest.IngestCounters;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.log.LogOpener;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.source.SourceSinks;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.RingLock;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.publish.MooncakeSettings;
import io.grpc.ManagedChannel;
import java.io.IOException;
import java.nio.file.Files;

/** One run of the publisher's log, written to as its sources and its API write to it. It has no sockets. */
public final class LocalPublisher {
    private final RingLock lock;
    private final PartitionLog log;
    private final Appender appender;
    private final SourceSinks sinks;

    /** If the folder has no usable ring, history must be up. */
    LocalPublisher(PartitionFiles files, RingGeometry geometry, ManagedChannel history, ManualClock clock)
            throws IOException, InterruptedException {
        Files.createDirectories(files.directory());
        lock = RingLock.acquire(files.ring());
        log = new LogOpener(files, 0, lock, geometry, () -> history, clock).open(Runnable::run);
        appender = new Appender(
                log,
                (record, batch) -> {},
                new ConvertedKeys(log, files.keyTable(), 1, Runnable::run),
                new IngestCounters());
        sinks = new SourceSinks(log, appender);
        log.tick();
    }

    public PartitionLog log() {
        return log;
    }

    public long headSeqno() {
        return log.state().seqno();
    }

    /** The API's way into the log. It writes on the loop's thread, so wait for each of its results. */
    public ApiIngest apiIngest(EventLoop loop) {
        return new ApiIngest(loop, MooncakeSettings.defaults(), log, appender);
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

    /** Ends the run and leaves the files as they are, as {@code kill -9} does. */
    void kill() throws IOException {
        lock.close();
    }

    private long nextSourceSequence(String stream) {
        return log.state().stream(stream).getNextSourceSequence();
    }
}
