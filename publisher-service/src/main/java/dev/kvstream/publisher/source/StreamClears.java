package dev.kvstream.publisher.source;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.publisher.ingest.Appender;
import dev.kvstream.publisher.log.PartitionLog;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Appends the clears that an engine cannot send itself, because it has restarted or gone. Routers keep ranks apart, so
 * each rank gets a clear. The ranks are remembered in memory, up to {@link RankStreams#MAX_RANKS} for a stream.
 */
public final class StreamClears {
    private final PartitionLog log;
    private final Appender appender;
    private final Map<String, Set<Long>> seenRanks = new HashMap<>();

    StreamClears(PartitionLog log, Appender appender) {
        this.log = log;
        this.appender = appender;
    }

    /** Appends a restart, which makes the log forget the source's position, and then the clears. */
    public void appendRestart(String name) {
        List<KvBatch> clears = takeClears(name);
        appender.begin(name)
                .add(RecordType.SOURCE_RESTART, ByteString.EMPTY)
                .addBatch(clears.get(0))
                .commit();
        appendEach(name, clears.subList(1, clears.size()));
    }

    /** Appends the clears alone, for a stream that is about to end. */
    public void appendClears(String name) {
        appendEach(name, takeClears(name));
    }

    /** For a stream that has been cleared and will not be fed again, so that nothing is left to verify. */
    public void appendVerified(String name) {
        appender.begin(name).add(RecordType.SOURCE_VERIFIED, ByteString.EMPTY).commit();
    }

    /** Call before a source's batch is committed. */
    void noteRank(String name, @Nullable Long rank) {
        Set<Long> ranks = seenRanks.computeIfAbsent(name, this::ranksInLog);
        if (ranks.size() < RankStreams.MAX_RANKS) {
            ranks.add(Objects.requireNonNullElse(rank, 0L));
        }
    }

    void forget(String name) {
        seenRanks.remove(name);
    }

    /** Of the batches from before this process started, only the last one's rank is known. */
    private Set<Long> ranksInLog(String name) {
        Set<Long> ranks = new TreeSet<>();
        StreamCheckpointOrBuilder stream = log.state().stream(name);
        if (stream != null && stream.hasNextSourceSequence() && stream.getBatches() > 0) {
            ranks.add(lastRank(stream));
        }
        return ranks;
    }

    /** Returns at least one clear, in the engine's format, and forgets the stream's ranks. */
    private List<KvBatch> takeClears(String name) {
        StreamCheckpointOrBuilder stream = requireNonNull(log.state().stream(name));
        EventFormat format = EventFormat.ofId(stream.getSourceFormat());
        Set<Long> seen = seenRanks.remove(name);
        boolean clearHasRank = format != EventFormat.UNKNOWN && format != EventFormat.MOONCAKE;
        Set<Long> ranks = seen != null && clearHasRank ? seen : Set.of(lastRank(stream));
        return ranks.stream()
                .map(rank -> KvBatch.scan(BatchWriter.clear(format, BatchWriter.now(), rank)))
                .toList();
    }

    /** Each is a commit of its own, because a small ring takes fewer records at a time than there may be ranks. */
    private void appendEach(String name, List<KvBatch> clears) {
        clears.forEach(clear -> appender.begin(name).addBatch(clear).commit());
    }

    private long lastRank(StreamCheckpointOrBuilder stream) {
        return Objects.requireNonNullElse(SourceSink.rankOf(stream, log), 0L);
    }
}
