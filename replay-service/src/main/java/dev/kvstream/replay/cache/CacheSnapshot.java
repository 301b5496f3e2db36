package dev.kvstream.replay.cache;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.SnapshotBatch;
import dev.kvstream.api.internal.SnapshotHeader;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.service.CloseableIterator;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import java.io.UncheckedIOException;
import java.time.Clock;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Queue;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Some streams' states at one position, as a header and then batches. A stream is copied to a spool when its turn comes,
 * or just before the fold changes it, so the fold is held up for one stream at a time and never by the reader.
 */
final class CacheSnapshot implements CloseableIterator<SnapshotPart> {
    /** A stream's batches in the spool, and whether they have all of its blocks. */
    private record Copy(Queue<SpooledBatch> batches, boolean whole) {}

    private record SpooledBatch(Spool.Slot slot, boolean tokensWithheld) {}

    /** What its streams take in the state, which is about what the spool may come to hold. */
    final long bytes;

    final boolean forPush;

    private final CacheFollower follower;
    private final PartitionCache cache;
    private final Spool spool;
    private final boolean asEngine;
    private final double timestamp;
    private final long seqno;
    private final Queue<StreamSummary> streams;

    /** These two are used under the follower's lock. */
    private final Set<String> uncopied = new HashSet<>();

    private final Map<String, Copy> copies = new HashMap<>();

    private long events;
    private final Map<Long, Integer> rankFormats = new HashMap<>();
    private volatile @Nullable ServiceException failure;
    private @Nullable SnapshotPart pending;
    private StreamSummary stream = StreamSummary.getDefaultInstance();
    private Queue<SpooledBatch> batches = new ArrayDeque<>();

    /** Call under the follower's lock, and then {@link #open}. */
    CacheSnapshot(CacheFollower follower, PartitionCache cache, Spool spool, SnapshotRequest request, Clock clock) {
        Set<String> wanted = Set.copyOf(request.getStreamsList());
        this.follower = follower;
        this.cache = cache;
        this.spool = spool;
        this.asEngine = request.getAsEngine();
        this.forPush = request.getForPush();
        this.timestamp = clock.millis() / 1000.0;
        this.seqno = cache.position().getSeqno();
        this.streams = cache.summaries(request.getTenancy()).stream()
                .filter(summary -> wanted.isEmpty() || wanted.contains(summary.getStream()))
                .collect(Collectors.toCollection(ArrayDeque::new));
        this.bytes = streams.stream()
                .mapToLong(summary -> requireNonNull(cache.state.figuresOf(summary.getStream()))
                        .bytes())
                .sum();
    }

    /** A state that is behind calls all of its streams stale. */
    void open(SnapshotRequest request, boolean behind) {
        streams.forEach(summary -> uncopied.add(summary.getStream()));
        cache.snapshots.add(this);
        if (asEngine) {
            streams.forEach(summary -> copy(summary.getStream()));
        }
        pending = SnapshotPart.newBuilder()
                .setHeader(SnapshotHeader.newBuilder()
                        .setPosition(cache.position())
                        .addAllStreams(streams.stream()
                                .map(summary -> behind
                                        ? summary.toBuilder().setStale(true).build()
                                        : summary)
                                .toList())
                        .setManifest(cache.manifest())
                        .setEvents(events)
                        .setRanks(rankFormats.size())
                        .putAllRankFormats(rankFormats)
                        .setNextSequence(asEngine ? cache.nextSequence(request.getStreams(0)) : 0))
                .build();
    }

    /** Copies a stream if it is among those still to be copied. A failure ends this snapshot and nothing else. */
    void copy(String name) {
        if (!uncopied.remove(name) || failure != null) {
            return;
        }
        Queue<SpooledBatch> slots = new ArrayDeque<>();
        try {
            boolean whole = cache.state.writeSnapshot(name, asEngine, timestamp, (batch, count, withheld) -> {
                slots.add(new SpooledBatch(spool.put(batch), withheld));
                events += count;
            });
            int format = requireNonNull(cache.state.figuresOf(name)).format().id();
            cache.state.knownRanks(name).forEach(rank -> rankFormats.put(rank, format));
            copies.put(name, new Copy(slots, whole));
        } catch (UncheckedIOException e) {
            end(new RefusedException(ErrorCode.RESOURCE_EXHAUSTED, "The snapshot cannot be kept: " + e.getMessage()));
        }
    }

    /** Ends the snapshot because its state is being thrown away. */
    void abort() {
        end(new RefusedException(
                ErrorCode.UNAVAILABLE, "The cache state is being loaded again; start the snapshot again"));
    }

    @Override
    public boolean hasNext() {
        requireOpen();
        while (pending == null && batches.isEmpty() && !streams.isEmpty()) {
            stream = streams.remove();
            Copy copy = follower.read(current -> {
                copy(stream.getStream());
                requireOpen();
                return requireNonNull(copies.remove(stream.getStream()));
            });
            batches = copy.batches();
            if (!copy.whole()) {
                pending = SnapshotPart.newBuilder()
                        .setIncompleteStream(stream.getStream())
                        .build();
            }
        }
        return pending != null || !batches.isEmpty();
    }

    @Override
    public SnapshotPart next() {
        if (!hasNext()) {
            throw new NoSuchElementException();
        }
        SnapshotPart part = pending;
        pending = null;
        return part != null
                ? part
                : SnapshotPart.newBuilder()
                        .setBatch(SnapshotBatch.newBuilder()
                                .setStream(stream.getStream())
                                .setSeqno(seqno)
                                .setSequence(Math.max(0, stream.getNextSequence() - 1))
                                .setTokensWithheld(batches.element().tokensWithheld())
                                .setPayload(spool.take(batches.remove().slot())))
                        .build();
    }

    @Override
    public void close() {
        end(new RefusedException(ErrorCode.CANCELLED, "The snapshot was closed"));
    }

    private void requireOpen() {
        ServiceException cause = failure;
        if (cause != null) {
            throw cause;
        }
    }

    private void end(ServiceException cause) {
        if (failure == null) {
            failure = cause;
        }
        cache.snapshots.remove(this);
        spool.close();
    }
}
