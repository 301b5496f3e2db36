package dev.kvstream.replay.cache;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.CacheLimits;
import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.ManifestAt;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.Semantics;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.index.state.StreamFigures;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.index.update.UpdateCodec;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.log.state.StreamDoubts;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.replay.follow.LocalPage;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** The cache state at one position of the log, with the fold that says what its streams are. For one thread at a time. */
final class PartitionCache implements Closeable {
    private static final int CHANGE_BYTES = 1 << 20;

    final CacheState state;

    /** The snapshots that are open, each of which must copy a stream before the stream changes. */
    final Set<CacheSnapshot> snapshots = ConcurrentHashMap.newKeySet();

    private final UpdateCodec codec = new UpdateCodec(CHANGE_BYTES, this::collect);
    private final List<ByteString> changes = new ArrayList<>();
    private final Set<String> changedStreams = new LinkedHashSet<>();
    private boolean changesDropped;

    /** After a gap it comes from the publisher's checkpoint, and is ahead of the position until the fold reaches it. */
    private PartitionState log;

    private Position position;
    private CacheLimits limits;
    private long purgeSeqno;
    private long payloadBytes;

    PartitionCache(CacheState state, PartitionCheckpoint logState, Position position, CacheLimits limits) {
        this.state = state;
        this.log = new PartitionState(logState);
        this.position = position;
        this.limits = limits;
        state.observe(codec, this::beforeChange);
    }

    Position position() {
        return position;
    }

    CacheLimits limits() {
        return limits;
    }

    /** Whether the streams' settings and numbers are those of the position. */
    boolean isConsistent() {
        return log.seqno() <= position.getSeqno();
    }

    /** The last record after which earlier checkpoints have tokens that must go: it dropped a stream, or made one hash them. */
    long purgeSeqno() {
        return purgeSeqno;
    }

    /** The bytes of the records that this instance has folded. */
    long payloadBytes() {
        return payloadBytes;
    }

    PartitionCheckpoint logState() {
        return log.checkpoint();
    }

    long nextSequence(String stream) {
        return log.nextSequence(stream);
    }

    ManifestAt manifest() {
        return ManifestAt.newBuilder()
                .setManifest(log.manifest())
                .setSeqno(log.manifestSeqno())
                .build();
    }

    void setLimits(CacheLimits announced, StateSize budget) {
        limits = announced;
        state.enforce(budget);
    }

    /** Folds in a page's records. The budget is enforced after each, so that evictions do not depend on where pages end. */
    void apply(LocalPage page, StateSize budget) {
        for (Frame record : page.frames()) {
            apply(record);
            state.enforce(budget);
        }
        position = page.summary().getThrough();
    }

    /** Passes over the seqnos before a new epoch, which a lost ring may have used. */
    void passLostRing(Epoch next) {
        log.skipLostRing(next);
        for (StreamCheckpointOrBuilder stream : log.streams()) {
            changedStreams.add(stream.getName());
            if (StreamDoubts.isStaleAfterLostRing(stream, next)) {
                state.markStale(stream.getName());
            } else if (stream.getUnverified()) {
                state.include(stream.getName());
            }
        }
    }

    /**
     * Passes over records that are gone, given a fold of the log that has seen them. Only the streams that have had a
     * batch since the position, or lost one, can have been hit.
     */
    void passGap(long throughSeqno, PartitionCheckpoint newer) {
        long after = position.getSeqno();
        log = new PartitionState(newer);
        for (String name : state.streamNames()) {
            StreamCheckpointOrBuilder stream = log.stream(name);
            changedStreams.add(name);
            if (stream == null) {
                state.remove(name);
                purgeSeqno = throughSeqno;
            } else if (stream.getScopeSince() > after) {
                forgetEarlierScope(name);
            } else if (stream.getClearedSeqno() > after && stream.getClearedSeqno() <= throughSeqno) {
                state.reset(name);
            }
        }
        for (StreamCheckpointOrBuilder stream : log.streams()) {
            if (stream.getLastBatchSeqno() > after || stream.getStale()) {
                state.markStale(stream.getName());
            } else if (stream.getUnverified()) {
                state.include(stream.getName());
            }
        }
    }

    /** The streams that have a state, and that a caller may see. */
    List<StreamSummary> summaries(Tenancy tenancy) {
        return state.streamNames().stream()
                .filter(name -> Tenants.admits(tenancy, log.collectionAt(name, log.seqno())))
                .map(this::summaryOf)
                .toList();
    }

    /** What has changed since the last call. It is marked as expired if that was too much to keep. */
    IndexUpdate.Builder takeUpdate() {
        collect(codec.take());
        IndexUpdate.Builder update = IndexUpdate.newBuilder()
                .setSeed(state.seed())
                .setTokenSeed(state.tokenSeed())
                .setPosition(position)
                .setManifestUid(log.manifest().getUid())
                .addAllChanges(changes)
                .setExpired(changesDropped);
        changedStreams.forEach(name -> update.addStreams(summaryOf(name)));
        changes.clear();
        changedStreams.clear();
        changesDropped = false;
        return update;
    }

    @Override
    public void close() throws IOException {
        snapshots.forEach(CacheSnapshot::abort);
        state.close();
    }

    private void apply(Frame record) {
        boolean keptTokens = record.type() == RecordType.STREAM_DEFINED
                && log.stream(record.stream()) != null
                && !TokenPolicy.isHashed(log.definitionOf(record.stream()));
        if (record.seqno() > log.seqno()) {
            markStaleIfRepeated(record);
            log.observe(record);
        } else if (record.type() == RecordType.STREAM_DEFINED && state.figuresOf(record.stream()) != null) {
            // The stream's batches since the gap were folded with later settings than their own.
            state.markStale(record.stream());
        }
        String stream = record.stream();
        payloadBytes += record.payloadLength();
        long scopeSince = log.scopeSince(stream);
        if (record.seqno() == scopeSince) {
            forgetEarlierScope(stream);
        } else if (record.isBatch() && record.seqno() < scopeSince) {
            // The fold of the log is ahead, and would give the batch's blocks to the stream's next scope.
            state.markStale(stream);
            return;
        }
        switch (record.type()) {
            case BATCH -> applyBatch(record);
            case SOURCE_GAP, MARKED_STALE -> state.markStale(stream);
            case SOURCE_UNVERIFIED -> state.include(stream);
            case SOURCE_RESTART -> state.reset(stream);
            case SOURCE_VERIFIED -> changedStreams.add(stream);
            case STREAM_DEFINED -> {
                changedStreams.add(stream);
                if (TokenPolicy.isHashed(log.definitionOf(stream))) {
                    markHashed(record);
                    // Even if it holds nothing now, earlier checkpoints may have its blocks, or those of streams that
                    // it found.
                    purgeSeqno = keptTokens ? record.seqno() : purgeSeqno;
                }
            }
            case STREAM_RETIRED -> state.remove(stream);
            case STREAM_DROPPED -> {
                state.remove(stream);
                purgeSeqno = record.seqno();
            }
            default -> {}
        }
    }

    /** A stream takes no blocks to another scope. Its engine still holds them, so the stream is stale until the next clear. */
    private void forgetEarlierScope(String stream) {
        StreamFigures figures = state.figuresOf(stream);
        if (figures == null) {
            return;
        }
        state.remove(stream);
        if (figures.stale() || figures.incomplete() || !figures.blocks().isEmpty()) {
            state.markStale(stream);
        } else {
            state.include(stream);
        }
    }

    private void applyBatch(Frame record) {
        String stream = record.stream();
        if (record.hashesTokens()) {
            markHashed(record);
            state.applyHashed(
                    stream,
                    batchOf(record),
                    semanticsOf(stream),
                    record.tokensWithheld() ? record.tokenHashes() : null);
        } else {
            state.apply(stream, batchOf(record), semanticsOf(stream));
        }
    }

    private void markHashed(Frame record) {
        if (state.markHashed(record.stream())) {
            purgeSeqno = record.seqno();
        }
    }

    /** A new owner fetches a source's batches again if history lacked them, though a checkpoint of the state may have had them. */
    private void markStaleIfRepeated(Frame record) {
        StreamCheckpointOrBuilder stream = record.hasSourceSequence() ? log.stream(record.stream()) : null;
        if (stream != null && record.sourceSequence() < stream.getNextSourceSequence()) {
            state.markStale(record.stream());
        }
    }

    /**
     * Events that are published as JSON are given rank 0. On a stream that a source feeds, such a clear is an operator's,
     * and is meant for whichever ranks the engine has.
     */
    private KvBatch batchOf(Frame record) {
        KvBatch batch = KvBatch.scan(record.payload());
        StreamCheckpointOrBuilder stream = log.stream(record.stream());
        boolean byOperator = record.clears()
                && !record.hasSourceSequence()
                && Long.valueOf(0).equals(batch.rank())
                && stream != null
                && StreamDoubts.isFed(stream);
        return byOperator ? KvBatch.assembled(batch.payload(), batch.timestamp(), batch.events(), null) : batch;
    }

    private StreamSummary summaryOf(String name) {
        StreamSummary.Builder summary = StreamSummary.newBuilder().setStream(name);
        StreamFigures figures = state.figuresOf(name);
        if (figures == null) {
            return summary.setRemoved(true).build();
        }
        StreamCheckpointOrBuilder logged = log.stream(name);
        Optional.ofNullable(figures.lastRank()).ifPresent(summary::setLastRank);
        return summary.setModel(settingsOf(name).getModel())
                .setCollection(log.collectionAt(name, log.seqno()))
                .setNextSequence(log.nextSequence(name))
                .setStale(figures.stale() || (logged != null && logged.getUnverified()))
                .setIncomplete(figures.incomplete())
                .setEvicted(figures.evicted())
                .setWithheldBlocks(figures.withheld())
                .putAllBlocks(figures.blocks())
                .setNamesModels(figures.namesModels())
                .setFormat(figures.format().id())
                .setRanks(figures.ranks())
                .build();
    }

    private StreamSemantics semanticsOf(String stream) {
        Semantics semantics = settingsOf(stream).getSemantics();
        return new StreamSemantics(
                semantics.getClear().equals("gpu"),
                semantics.getRepeatedStores().equals("ignore"));
    }

    private StreamSettings settingsOf(String name) {
        StreamCheckpointOrBuilder stream = log.stream(name);
        return stream == null
                ? StreamSettings.getDefaultInstance()
                : stream.getDefinition().getSettings();
    }

    private void beforeChange(String stream) {
        changedStreams.add(stream);
        snapshots.forEach(snapshot -> snapshot.copy(stream));
    }

    private void collect(byte[] encoded) {
        changesDropped |= changes.size() >= IndexJournal.MAX_BYTES / CHANGE_BYTES;
        if (changesDropped) {
            changes.clear();
        } else if (encoded.length > 0) {
            changes.add(UnsafeByteOperations.unsafeWrap(encoded));
        }
    }
}
