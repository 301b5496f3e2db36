package dev.kvstream.gateway.index;

import dev.kvstream.api.internal.IndexRequest;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.MatchResponse;
import dev.kvstream.api.v1.PrefixMatch;
import dev.kvstream.index.match.Match;
import dev.kvstream.index.match.PrefixIndex;
import dev.kvstream.index.match.Prompt;
import dev.kvstream.index.update.UpdateCodec;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.Limits;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.LongSupplier;
import java.util.function.Supplier;

/** One partition's table of prefix keys, with the summaries of its streams. One thread updates it, and any may read it. */
public final class PartitionIndex {
    private static final StreamSummary UNKNOWN_STREAM =
            StreamSummary.newBuilder().setCollection(Tenants.UNKNOWN_COLLECTION).build();

    private final ReadWriteLock lock = new ReentrantReadWriteLock();
    private final PrefixIndex index;
    private final Map<String, StreamSummary> streams = new HashMap<>();

    /** The streams that are stale or incomplete, which every answer must look through. */
    private final Map<String, StreamSummary> doubtful = new HashMap<>();

    private final LongSupplier nanoClock;

    /** The last update, without its changes. */
    private volatile IndexUpdate last;

    /** The table has every event that the partition took in until this time. */
    private volatile long currentUntilNanos;

    /** Starts from the first part of a dump. Give it the other parts with {@link #load} before anybody reads. */
    public PartitionIndex(IndexUpdate heading, LongSupplier nanoClock) {
        this.index = new PrefixIndex(heading.getSeed(), heading.getTokenSeed());
        this.nanoClock = nanoClock;
        this.last = heading;
        apply(heading);
    }

    public void load(IndexUpdate part) {
        part.getChangesList().forEach(changes -> UpdateCodec.decode(changes.asReadOnlyByteBuffer(), index));
    }

    /** Applies an update that is not expired, in one step. */
    public void apply(IndexUpdate update) {
        long receivedNanos = nanoClock.getAsLong();
        lock.writeLock().lock();
        try {
            load(update);
            update.getStreamsList().forEach(this::note);
            last = update.toBuilder().clearChanges().clearStreams().build();
            currentUntilNanos = receivedNanos - TimeUnit.MILLISECONDS.toNanos(update.getBehindMs());
        } finally {
            lock.writeLock().unlock();
        }
    }

    /** A request for the updates that follow. */
    public IndexRequest.Builder nextRequest() {
        IndexUpdate known = last;
        return IndexRequest.newBuilder().setSeed(known.getSeed()).setNextUpdate(known.getNextUpdate());
    }

    /**
     * Adds this partition's matches and doubts to an answer, and returns where in the log they are true.
     *
     * @param outOfTouch whether the table is known not to be following its partition
     */
    public Position match(Prompt prompt, Tenancy tenancy, boolean outOfTouch, MatchResponse.Builder answer) {
        return read(() -> {
            boolean behind = outOfTouch || isBehind();
            if (behind) {
                answer.setStale(true);
            }
            for (Match match : index.match(prompt, name -> summaryOf(name).getModel())) {
                StreamSummary stream = summaryOf(match.stream());
                if (Tenants.admits(tenancy, stream.getCollection())) {
                    answer.addMatches(toMessage(match, stream, behind));
                }
            }
            for (StreamSummary stream : doubtful.values()) {
                boolean servesModel =
                        stream.getNamesModels() || stream.getModel().equals(prompt.model());
                if (servesModel && Tenants.admits(tenancy, stream.getCollection())) {
                    answer.setStale(answer.getStale() || stream.getStale())
                            .setIncomplete(answer.getIncomplete() || stream.getIncomplete());
                }
            }
            return last.getPosition();
        });
    }

    /** The summary of a stream that has no state has no figures, and an unknown collection. */
    public StreamSummary stream(String name) {
        return read(() -> summaryOf(name));
    }

    /** Has the position and the figures of the last update. */
    public IndexUpdate lastUpdate() {
        return last;
    }

    public long size() {
        return read(index::size);
    }

    boolean isBehind() {
        return nanoClock.getAsLong() - currentUntilNanos > TimeUnit.MILLISECONDS.toNanos(Limits.MAX_BEHIND_MS);
    }

    private void note(StreamSummary stream) {
        streams.compute(stream.getStream(), (name, old) -> stream.getRemoved() ? null : stream);
        doubtful.compute(
                stream.getStream(), (name, old) -> stream.getStale() || stream.getIncomplete() ? stream : null);
    }

    private StreamSummary summaryOf(String name) {
        return streams.getOrDefault(name, UNKNOWN_STREAM);
    }

    private static PrefixMatch toMessage(Match match, StreamSummary stream, boolean behind) {
        PrefixMatch.Builder message = PrefixMatch.newBuilder()
                .setStream(match.stream())
                .setBlocks(match.blocks())
                .setTokens(match.tokens())
                .putAllTiers(match.tiers())
                .setStale(behind || stream.getStale());
        if (match.rank() != null) {
            message.setDpRank(match.rank());
        }
        return (stream.getIncomplete() ? message.setIncomplete(true) : message).build();
    }

    private <T> T read(Supplier<T> look) {
        lock.readLock().lock();
        try {
            return look.get();
        } finally {
            lock.readLock().unlock();
        }
    }
}
