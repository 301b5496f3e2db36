package dev.kvstream.publisher.source;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.SourceDoubt;
import dev.kvstream.api.internal.SourceGap;
import dev.kvstream.api.internal.SourceJoin;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.zmq.feed.BatchFingerprint;
import dev.kvstream.zmq.feed.FeedCounters;
import dev.kvstream.zmq.feed.FeedSink;
import dev.kvstream.zmq.feed.FeedStart;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Writes what a source's feed delivers to its stream's log. */
public final class SourceSink implements FeedSink {
    private static final Logger LOG = Logger.getLogger(SourceSink.class);
    private static final long LOG_EVERY_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final String stream;
    private final PartitionLog log;
    private final Appender appender;
    private final StreamClears clears;
    private long unreadableEvents;
    private long loggedNanos = System.nanoTime() - LOG_EVERY_NANOS;
    private Consumer<String> onUnfit = cause -> {};

    SourceSink(String stream, PartitionLog log, Appender appender, StreamClears clears) {
        this.stream = stream;
        this.log = log;
        this.appender = appender;
        this.clears = clears;
    }

    /** The rank of the stream's last batch. If the ring no longer has it: 0, or none for an engine that gives none. */
    public static @Nullable Long rankOf(StreamCheckpointOrBuilder stream, PartitionLog log) {
        Frame last = new RecordReader(log.ring()).read(stream.getLastBatchSeqno());
        if (last != null) {
            return KvBatch.scan(last.payload()).rank();
        }
        return EventFormat.ofId(stream.getSourceFormat()) == EventFormat.MOONCAKE ? null : Long.valueOf(0);
    }

    /** Where the log says that the source had come to. */
    FeedStart start() {
        StreamCheckpointOrBuilder state = log.state().stream(stream);
        if (state == null) {
            return FeedStart.EARLIEST;
        }
        FeedStart start = !state.hasNextSourceSequence()
                ? FeedStart.EARLIEST
                : FeedStart.resume(
                        state.getNextSourceSequence(),
                        state.hasSourceFingerprint() ? state.getSourceFingerprint() : null);
        SourceJoin join = state.getOpenJoin();
        return !state.getUnverified()
                ? start
                : start.asUnverified(
                        state.hasOpenJoin()
                                ? new BatchFingerprint(join.getSourceSequence(), join.getFingerprint())
                                : null);
    }

    /** Counts a batch that is too large for the ring among the feed's own faults. */
    void countIn(FeedCounters counters) {
        onUnfit = cause -> {
            counters.countBadMessage(cause);
            counters.countGap(1);
        };
    }

    long unreadableEvents() {
        return unreadableEvents;
    }

    @Override
    public void onBatch(long sequence, KvBatch batch) {
        Appender.Change change = appender.begin(stream).addSourceBatch(batch, sequence);
        if (!change.fits()) {
            String cause = "its " + batch.payload().length + " bytes are more than this ring takes at a time";
            onUnfit.accept(cause);
            onGap(sequence, sequence, cause);
            return;
        }
        clears.noteRank(stream, batch.rank());
        change.commit();
        for (EventView event : batch.events()) {
            if (event.problem() != null) {
                unreadableEvents++;
            }
        }
    }

    @Override
    public void onGap(long firstSequence, long lastSequence, String cause) {
        SourceGap gap = SourceGap.newBuilder()
                .setFirstSourceSequence(firstSequence)
                .setLastSourceSequence(lastSequence)
                .setCause(cause)
                .build();
        appender.begin(stream).add(RecordType.SOURCE_GAP, gap.toByteString()).commit();
        warn("lost its batches " + firstSequence + " to " + lastSequence + ": " + cause);
    }

    @Override
    public void onRestart() {
        clears.appendRestart(stream);
        warn("restarted");
    }

    @Override
    public void onUnverified(@Nullable BatchFingerprint join) {
        SourceDoubt.Builder doubt = SourceDoubt.newBuilder();
        if (join != null) {
            doubt.getOpenJoinBuilder().setSourceSequence(join.sequence()).setFingerprint(join.checksum());
        }
        appender.begin(stream)
                .add(RecordType.SOURCE_UNVERIFIED, doubt.build().toByteString())
                .commit();
    }

    @Override
    public void onVerified() {
        appender.begin(stream).add(RecordType.SOURCE_VERIFIED, ByteString.EMPTY).commit();
    }

    @Override
    public void onUnverifiable() {
        appender.begin(stream).add(RecordType.MARKED_STALE, ByteString.EMPTY).commit();
        warn("may have restarted unnoticed, and no longer has the batch that would tell");
    }

    /** The log of records has every one; the service's own log has enough to draw attention. */
    private void warn(String what) {
        if (System.nanoTime() - loggedNanos >= LOG_EVERY_NANOS) {
            loggedNanos = System.nanoTime();
            LOG.warnf("The source of %s %s", Names.quote(stream), what);
        }
    }
}
