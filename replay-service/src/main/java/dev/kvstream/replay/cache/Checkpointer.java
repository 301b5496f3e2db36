package dev.kvstream.replay.cache;

import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.CacheLimits;
import dev.kvstream.api.internal.CacheManifest;
import dev.kvstream.api.internal.CacheSegment;
import dev.kvstream.api.internal.CacheTerms;
import dev.kvstream.index.state.CheckpointWriter;
import dev.kvstream.replay.view.LogView;
import dev.kvstream.ring.RingGeometry;
import java.io.IOException;
import java.time.Clock;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Decides when the state is checkpointed to the partition's folder, and writes it there. A checkpoint adds a delta to the
 * last one's segments, until those would be half as large again as a new base. The fold's thread saves; any thread may ask.
 */
final class Checkpointer {
    static final int VERSION = 2;

    /** The version of a checkpoint that has blocks of streams which hash their tokens. */
    static final int VERSION_WITH_HASHES = 3;

    /** History's copy of a segment can be this many times as large, since a keyed hash takes more than one token does. */
    private static final int MAX_HASHED_GROWTH = 32;

    private static final int MAX_SEGMENTS = 256;
    private static final long DEFAULT_INTERVAL_MS = 60_000;
    private static final long MIN_INTERVAL_MS = 1000;
    private static final long RETRY_MS = 5000;

    /** While history is down, the state is saved each time that this share of the ring has been written. */
    private static final int RING_SHARE = 4;

    private final CacheDirectory directory;
    private final int hashKeyId;
    private final Clock clock;

    private volatile @Nullable CacheManifest current;
    private volatile long intervalMs = DEFAULT_INTERVAL_MS;
    private volatile long generationInHistory;

    /** The state came from a checkpoint that cannot be continued, and is saved as soon as may be. */
    private boolean urgent;

    private long savedMs;
    private long retryAtMs;
    private long savedSeqno;
    private long savedPayloadBytes;

    Checkpointer(CacheDirectory directory, int hashKeyId, Clock clock) {
        this.directory = directory;
        this.hashKeyId = hashKeyId;
        this.clock = clock;
    }

    /** The checkpoint that the folder has of the present state, if it has one. */
    @Nullable
    CacheManifest current() {
        return current;
    }

    void accept(CacheTerms terms) {
        intervalMs = terms.getCheckpointIntervalMs();
        generationInHistory = terms.getCheckpointGeneration();
    }

    /** Starts over for a state that was just loaded, from that checkpoint in the folder or from none there. */
    void startFrom(@Nullable CacheManifest manifest, long seqno) {
        current = manifest;
        urgent = manifest == null && seqno > 0;
        savedMs = clock.millis();
        savedSeqno = seqno;
        savedPayloadBytes = 0;
    }

    boolean isDue(PartitionCache cache, LogView view) {
        long now = clock.millis();
        long seqno = cache.position().getSeqno();
        if (seqno == 0 || !cache.isConsistent() || now < retryAtMs) {
            return false;
        }
        CacheManifest last = current;
        if (urgent
                || hasOtherKey(last)
                || !cache.limits().equals(last == null ? CacheLimits.getDefaultInstance() : last.getLimits())) {
            return true;
        }
        if (seqno == savedSeqno) {
            // History may have lost its copy, and the folder may have been deleted.
            return last != null
                    && generationInHistory != CacheDirectory.generationOf(last)
                    && !directory.hasSegmentsOf(last);
        }
        // History cannot restore what it never got, and deletes a dropped stream's records only behind a checkpoint.
        long overwritten = view.mark().overwritten().getLastSeqno();
        boolean needed = (overwritten > savedSeqno && seqno >= overwritten) || cache.purgeSeqno() > savedSeqno;
        // The first hashes are followed by a checkpoint, whose key id lets the next start notice a wrong key.
        needed |= cache.state.hasHashedStreams() && (last == null || !last.hasHashKeyId());
        RingGeometry ring = view.ring().geometry();
        boolean mayBeLapped = cache.payloadBytes() - savedPayloadBytes > ring.payloadBytes() / RING_SHARE
                || seqno - savedSeqno > ring.descriptors() / RING_SHARE;
        return now - savedMs >= (needed ? Math.min(intervalMs, MIN_INTERVAL_MS) : intervalMs)
                || (mayBeLapped && view.mark().isHistoryDown());
    }

    /** After a failure, the last checkpoint is still in the folder or in history, and the next try misses no change. */
    void save(PartitionCache cache) throws IOException {
        retryAtMs = clock.millis() + RETRY_MS;
        CheckpointWriter writer = new CheckpointWriter(cache.state);
        CacheManifest last = current;
        long deltaBytes = writer.deltaBytes();
        // A new base leaves behind no tokens that must go, and no hashes of another key.
        boolean base = last == null
                || cache.purgeSeqno() > savedSeqno
                || hasOtherKey(last)
                || !canExtend(last, deltaBytes, writer.baseBytes());
        if (base && last != null && generationInHistory == CacheDirectory.generationOf(last)) {
            directory.deleteCheckpoint();
        }
        directory.requireRoom(base ? writer.baseBytes() : deltaBytes);
        CacheSegment segment = directory.writeSegment(nextId(last), out -> writer.writeSegment(out, base));
        CacheManifest.Builder saved = CacheManifest.newBuilder()
                .setVersion(VERSION)
                .setPosition(cache.position())
                .setLogState(cache.logState())
                .setStreamTable(UnsafeByteOperations.unsafeWrap(writer.streamTable()))
                .addAllSegments(last == null || base ? List.of() : last.getSegmentsList())
                .addSegments(segment)
                .setLimits(cache.limits())
                .setMemoryBytes(cache.state.size().memoryBytes());
        if (cache.state.hasHashedStreams() || (last != null && !base && last.hasHashKeyId())) {
            saved.setVersion(VERSION_WITH_HASHES).setHashKeyId(hashKeyId);
        }
        CacheManifest manifest = saved.build();
        directory.writeManifest(manifest);
        writer.markSaved();
        startFrom(manifest, cache.position().getSeqno());
        savedPayloadBytes = cache.payloadBytes();
        retryAtMs = 0;
    }

    private boolean hasOtherKey(@Nullable CacheManifest manifest) {
        return manifest != null && manifest.hasHashKeyId() && manifest.getHashKeyId() != hashKeyId;
    }

    private boolean canExtend(CacheManifest last, long deltaBytes, long baseBytes) {
        long bytes = last.getSegmentsList().stream()
                .mapToLong(CacheSegment::getBytes)
                .sum();
        return last.getSegmentsCount() < MAX_SEGMENTS
                && bytes + deltaBytes <= baseBytes + baseBytes / 2
                && directory.hasSegmentsOf(last);
    }

    /** Ids go by the clock, so that no chunk takes the number of one that an earlier state left in history. */
    private long nextId(@Nullable CacheManifest last) {
        long id = Math.max(TimeUnit.MILLISECONDS.toMicros(clock.millis()), generationInHistory + 1);
        if (last == null) {
            return id;
        }
        CacheSegment newest = last.getSegments(last.getSegmentsCount() - 1);
        return Math.max(id, newest.getId() + MAX_HASHED_GROWTH * CacheDirectory.chunksOf(newest));
    }
}
