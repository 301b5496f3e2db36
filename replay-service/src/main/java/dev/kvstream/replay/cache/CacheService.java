package dev.kvstream.replay.cache;

import dev.kvstream.api.internal.CacheReport;
import dev.kvstream.api.internal.FindKeyRequest;
import dev.kvstream.api.internal.FindKeyResponse;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.v1.KeyLocation;
import dev.kvstream.api.v1.ReplayStats;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.index.state.TokenHasher;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.replay.follow.LogReader;
import dev.kvstream.replay.view.LogView;
import dev.kvstream.replay.view.RingTailer;
import dev.kvstream.service.CloseableIterator;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import java.io.Closeable;
import java.io.IOException;
import java.time.Clock;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * The partition's cache state, as the rest of the service uses it. It starts no thread: {@link CacheThreads}, or a test,
 * calls {@link #foldStep} and {@link #uploadStep}, each from one thread. Any thread may call the other methods.
 */
public final class CacheService implements Closeable {
    private static final Logger LOG = Logger.getLogger(CacheService.class);
    private static final int MAX_SNAPSHOTS = 16;
    private static final long MAX_SNAPSHOT_BYTES = 512 << 20;

    private static final long CATCH_UP_MS = 20_000;
    private static final long FAILING_CATCH_UP_MS = 1000;

    private final RingTailer tailer;
    private final Executor workers;
    private final Clock clock;
    private final CacheDirectory directory;
    private final CacheFollower follower;
    private final CheckpointUploader uploader;
    private final IndexFeed indexFeed;
    private final HashKeyCheck keyCheck;
    private final LongAdder snapshots = new LongAdder();
    private volatile @Nullable String foldError;
    private volatile @Nullable String uploadError;
    private volatile long evicted;

    /** The workers wait for the state's lock, so they must not be the ones that the log's reader needs. */
    public CacheService(
            PartitionFiles files,
            RingTailer tailer,
            LogReader reader,
            CacheHistoryClient history,
            StateSize ownBudget,
            HashKey hashKey,
            Executor workers,
            Clock clock) {
        this.tailer = tailer;
        this.workers = workers;
        this.clock = clock;
        this.directory = new CacheDirectory(files);
        StateBudget budget = new StateBudget(ownBudget, clock);
        Checkpointer checkpointer = new Checkpointer(directory, hashKey.id(), clock);
        this.keyCheck = new HashKeyCheck(hashKey);
        CacheLoader loader = new CacheLoader(directory, checkpointer, history, hashKey, keyCheck);
        this.follower = new CacheFollower(tailer, reader, directory, loader, checkpointer, budget, keyCheck, clock);
        this.uploader = new CheckpointUploader(directory, checkpointer, budget, history, new TokenHasher(hashKey));
        this.indexFeed = new IndexFeed(follower, tailer, directory, budget, workers, clock);
    }

    public IndexFeed indexFeed() {
        return indexFeed;
    }

    /** What became of a step. */
    public enum Progress {
        MORE_TO_DO,
        CAUGHT_UP,
        FAILED
    }

    /** Loads the state or folds one page into it, and writes a checkpoint if one is due. */
    public Progress foldStep() {
        try {
            boolean more = follower.step();
            Optional.ofNullable(follower.journal.end()).ifPresent(end -> evicted = end.getEvicted());
            foldError = null;
            return more ? Progress.MORE_TO_DO : Progress.CAUGHT_UP;
        } catch (IOException | RuntimeException e) {
            if (foldError == null && tailer.viewOrNull() != null) {
                boolean expected = e instanceof IOException || Failures.codeOf(e) != ErrorCode.UNKNOWN;
                LOG.warnf(expected ? null : e, "The cache state waits: %s", Failures.describe(e));
            }
            foldError = Failures.describe(e);
            return Progress.FAILED;
        }
    }

    /** Exchanges figures and settings with history, and copies a new checkpoint there. */
    public void uploadStep() {
        ReplayStats.Builder stats = ReplayStats.newBuilder();
        addTo(stats);
        try {
            LogView view = tailer.viewOrNull();
            uploader.step(CacheReport.newBuilder()
                    .setStandby(view == null || view.isStandby())
                    .setBlocks(stats.getStateBlocks())
                    .setBytes(stats.getStateBytes())
                    .setEvicted(stats.getStateEvicted())
                    .setLag(stats.getStateLag())
                    .setSnapshots(stats.getSnapshots()));
            uploadError = null;
        } catch (IOException | RuntimeException e) {
            uploadError = "The checkpoint cannot be copied to history: " + Failures.describe(e);
        }
    }

    /** Waits until the log has more than the state, or for that long. */
    void awaitRecords(long timeoutMs) {
        IndexUpdate end = follower.journal.end();
        if (end != null) {
            tailer.awaitChange(tailer.view(), end.getPosition().getSeqno(), timeoutMs)
                    .join();
        }
    }

    /** A snapshot that has every record that the log has now. */
    public CompletableFuture<CloseableIterator<SnapshotPart>> snapshot(SnapshotRequest request) {
        return atHead(cache -> {
            CacheSnapshot snapshot = new CacheSnapshot(follower, cache, new Spool(directory), request, clock);
            List<CacheSnapshot> alike = cache.snapshots.stream()
                    .filter(open -> open.forPush == snapshot.forPush)
                    .toList();
            long openBytes = alike.stream().mapToLong(open -> open.bytes).sum();
            // A router has one snapshot at a time, so the bound on routers is the bound on theirs.
            if ((!snapshot.forPush && alike.size() >= MAX_SNAPSHOTS)
                    || (openBytes > 0
                            && openBytes + snapshot.bytes > MAX_SNAPSHOT_BYTES
                            && snapshot.bytes > MAX_SNAPSHOT_BYTES / MAX_SNAPSHOTS)) {
                throw new RefusedException(
                        ErrorCode.RESOURCE_EXHAUSTED,
                        alike.size() + " snapshots of " + (openBytes >> 20) + " MiB are being read already; try again");
            }
            snapshot.open(request, isBehind(cache));
            snapshots.increment();
            return snapshot;
        });
    }

    public CompletableFuture<FindKeyResponse> findKey(FindKeyRequest request) {
        return atHead(cache -> {
            boolean behind = isBehind(cache);
            FindKeyResponse.Builder found = FindKeyResponse.newBuilder().setPosition(cache.position());
            for (StreamSummary stream : cache.summaries(request.getTenancy())) {
                List<Replica> replicas = cache.state.replicasOf(stream.getStream(), request.getKey());
                if (!replicas.isEmpty()) {
                    KeyLocation.Builder location = found.addStreamsBuilder()
                            .setStream(stream.getStream())
                            .setStale(stream.getStale() || behind);
                    replicas.forEach(replica -> location.addReplicasBuilder()
                            .setType(replica.type())
                            .setLocation(replica.location()));
                } else if (stream.getStale() || stream.getIncomplete() || behind) {
                    found.addDoubtfulStreams(stream.getStream());
                }
            }
            return found.build();
        });
    }

    public void addTo(ReplayStats.Builder stats) {
        StateSize size = follower.size();
        stats.setStateBlocks(size.nodes()).setStateBytes(size.memoryBytes()).setStateFileBytes(size.fileBytes());
        stats.setStateEvicted(evicted).setSnapshots(snapshots.sum()).setStateSavedSeqno(uploader.savedSeqno());
        keyCheck.addTo(stats);
        Stream.of(foldError, follower.saveError(), uploadError)
                .filter(Objects::nonNull)
                .findFirst()
                .ifPresent(stats::setStateError);
        LogView view = tailer.viewOrNull();
        if (view != null) {
            IndexUpdate end = follower.journal.end();
            long unfolded = view.ring().headSeqno()
                    - (end == null ? 0 : end.getPosition().getSeqno());
            // What history never got is safe only once its checkpoint has passed it.
            long unsaved = view.mark().overwritten().getLastSeqno() - uploader.savedSeqno();
            stats.setStateLag(Math.max(0, Math.max(unfolded, unsaved)));
        }
    }

    /** Frees the state's scratch file. Call it only once no step is running. */
    @Override
    public void close() throws IOException {
        follower.discard();
    }

    /** Whether the engines may have gone on without the state, as they do while the publisher is down. */
    private boolean isBehind(PartitionCache cache) {
        return indexFeed.behindMs(cache.position()) > Limits.MAX_BEHIND_MS;
    }

    /** Runs work on the state once that has every record that the log has now. */
    private <T> CompletableFuture<T> atHead(CacheFollower.StateWork<T> work) {
        return awaitSeqno(tailer.freshView().catchUp(), clock.millis() + CATCH_UP_MS)
                .thenApplyAsync(
                        reached -> follower.read(cache -> {
                            if (!cache.isConsistent()) {
                                throw new RefusedException(
                                        ErrorCode.UNAVAILABLE, "The cache state is passing a gap; try again");
                            }
                            return work.apply(cache);
                        }),
                        workers);
    }

    private CompletableFuture<Boolean> awaitSeqno(long seqno, long deadlineMs) {
        Predicate<@Nullable IndexUpdate> reached =
                end -> end != null && end.getPosition().getSeqno() >= seqno;
        // A fold that is failing is given time for only its next try.
        long waitMs = Math.min(deadlineMs - clock.millis(), foldError == null ? CATCH_UP_MS : FAILING_CATCH_UP_MS);
        return follower.journal.await(reached, waitMs).thenCompose(changed -> {
            if (reached.test(follower.journal.end())) {
                return CompletableFuture.completedFuture(true);
            }
            if (!changed) {
                String cause = Objects.requireNonNullElse(foldError, "try again");
                throw new RefusedException(
                        ErrorCode.UNAVAILABLE, "The cache state has not caught up with the log: " + cause);
            }
            return awaitSeqno(seqno, deadlineMs);
        });
    }
}
