package dev.kvstream.publisher.stream;

import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.publisher.source.SourceSink;
import dev.kvstream.zmq.loop.EventLoop;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Routers ask for a replay only once a live batch shows them a gap, which an idle engine never does. So a new
 * subscriber of an output that bootstraps causes an empty batch, at most one a second. It belongs to the writer's loop.
 */
public final class BootstrapTrigger {
    private static final Duration INTERVAL = Duration.ofSeconds(1);

    private final EventLoop loop;
    private final PartitionLog log;
    private final Appender appender;

    /** The streams that were sent an empty batch within the interval, and whether another subscriber has come since. */
    private final Map<String, Boolean> resting = new HashMap<>();

    public BootstrapTrigger(EventLoop loop, PartitionLog log, Appender appender) {
        this.loop = loop;
        this.log = log;
        this.appender = appender;
    }

    /** Drops the empty batches that are still due. */
    public void close() {
        resting.clear();
    }

    public void onSubscription(String name) {
        StreamCheckpointOrBuilder stream = log.state().stream(name);
        if (stream == null || resting.replace(name, true) != null) {
            return;
        }
        resting.put(name, false);
        appender.begin(name)
                .addBatch(KvBatch.scan(BatchWriter.join(BatchWriter.now(), List.of(), SourceSink.rankOf(stream, log))))
                .commit();
        loop.after(INTERVAL, () -> {
            if (Boolean.TRUE.equals(resting.remove(name))) {
                onSubscription(name);
            }
        });
    }
}
