package dev.kvstream.replay.cache;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.CacheLimits;
import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.GapReason;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.Position;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.replay.follow.LocalPage;
import dev.kvstream.replay.follow.LogReader;
import dev.kvstream.replay.view.LogView;
import dev.kvstream.replay.view.RingTailer;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.io.IOException;
import java.time.Clock;
import java.util.Optional;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Folds the log into the cache state, a page at a step, and loads the state whenever there is none that can go on. */
final class CacheFollower {
    private static final Logger LOG = Logger.getLogger(CacheFollower.class);
    private static final int PAGE_BYTES = 1 << 20;

    /** Work on the state that may read or write files. */
    @FunctionalInterface
    interface StateWork<T> {
        T apply(PartitionCache cache) throws IOException;
    }

    final IndexJournal journal;

    private final RingTailer tailer;
    private final LogReader reader;
    private final CacheDirectory directory;
    private final CacheLoader loader;
    private final Checkpointer checkpointer;
    private final StateBudget budget;
    private final HashKeyCheck keyCheck;

    /** Fair, so that a fold that is far behind does not keep a snapshot waiting. */
    private final Lock lock = new ReentrantLock(true);

    private volatile @Nullable PartitionCache cache;
    private volatile StateSize size = new StateSize(0, 0, 0);
    private volatile @Nullable String saveError;
    private long evictedByEarlierStates;

    CacheFollower(
            RingTailer tailer,
            LogReader reader,
            CacheDirectory directory,
            CacheLoader loader,
            Checkpointer checkpointer,
            StateBudget budget,
            HashKeyCheck keyCheck,
            Clock clock) {
        this.journal = new IndexJournal(clock);
        this.tailer = tailer;
        this.reader = reader;
        this.directory = directory;
        this.loader = loader;
        this.checkpointer = checkpointer;
        this.budget = budget;
        this.keyCheck = keyCheck;
    }

    StateSize size() {
        return size;
    }

    /** Why the last checkpoint could not be written, if it could not. */
    @Nullable
    String saveError() {
        return saveError;
    }

    /** Does the next piece of work, and returns whether there is more. For one thread. */
    boolean step() throws IOException {
        LogView view = tailer.view();
        if (view.mark().isOfOldCopy()) {
            discard();
            directory.deleteCheckpoint();
            throw new IOException("the ring is an old copy, whose new records are not those of history");
        }
        PartitionCache current = cache;
        if (current == null) {
            load(view);
            return true;
        }
        Position position = current.position();
        long head = view.catchUp();
        if (position.getEpoch() != 0 && !view.epochs().contains(position, head)) {
            // The state has events that were lost with a ring, and that their engines will send again.
            discard();
            return true;
        }
        if (position.getSeqno() < head || position.getEpoch() == 0) {
            fold(position);
        } else {
            change(this::applyLimits);
        }
        saveIfDue(view);
        return cache == null || current.position().getSeqno() < head;
    }

    /** Runs work under the lock. It is refused while there is no state. */
    <T> T read(StateWork<T> work) {
        lock.lock();
        try {
            PartitionCache current = cache;
            if (current == null) {
                throw new RefusedException(
                        ErrorCode.UNAVAILABLE, "The partition is loading its cache state; try again");
            }
            return work.apply(current);
        } catch (IOException e) {
            throw new RefusedException(ErrorCode.UNAVAILABLE, "The cache state cannot be read: " + e.getMessage());
        } finally {
            lock.unlock();
        }
    }

    /** Throws the state away. The next step loads it again. */
    void discard() throws IOException {
        lock.lock();
        try {
            PartitionCache old = cache;
            cache = null;
            size = new StateSize(0, 0, 0);
            journal.reset();
            if (old != null) {
                evictedByEarlierStates += old.state.evicted();
                old.close();
            }
        } finally {
            lock.unlock();
        }
    }

    private void load(LogView view) throws IOException {
        PartitionCache loaded = loader.load(view);
        budget.restore(loaded.limits());
        budget.fitDisk(directory.diskBytes(), view.ring().geometry().payloadBytes());
        LOG.infof(
                "The cache state starts at seqno %d, with %d blocks",
                loaded.position().getSeqno(), loaded.state.size().nodes());
        lock.lock();
        try {
            cache = loaded;
            publish(loaded);
        } finally {
            lock.unlock();
        }
    }

    private void fold(Position position) throws IOException {
        LocalPage page = reader.readOnThisThread(LogReadRequest.newBuilder()
                        .setAfter(position)
                        .setEverything(true)
                        .setMaxBytes(PAGE_BYTES)
                        .build())
                .join();
        long through = page.summary().getThrough().getSeqno();
        boolean unbroken = page.frames().size() == through - position.getSeqno();
        if (page.summary().hasReset()) {
            discard();
        } else if (!unbroken && loader.historyIsPast(position.getSeqno())) {
            discard();
            directory.deleteCheckpoint();
        } else if (!unbroken && !isLostRing(page.summary()) && tailer.view().isStandby()) {
            throw new IOException("history lacks records, which the owner's next checkpoint will make up for");
        } else {
            change(current -> {
                applyLimits(current);
                if (!unbroken) {
                    passGap(current, page.summary());
                }
                current.apply(page, budget.within(current.limits()));
            });
        }
    }

    private void passGap(PartitionCache current, LogReadResponse page) {
        long through = page.getThrough().getSeqno();
        Optional<Epoch> next = tailer.view().epochs().startingAfter(through);
        if (next.isPresent() && isLostRing(page)) {
            current.passLostRing(next.get());
        } else {
            PartitionCheckpoint newer = tailer.view().inspect(PartitionState::checkpoint);
            current.passGap(through, newer.toBuilder().clearIdempotencyKeys().build());
        }
    }

    private static boolean isLostRing(LogReadResponse page) {
        return page.getGapsList().stream().anyMatch(gap -> gap.getReason() == GapReason.GAP_REASON_RING_LOST);
    }

    private void applyLimits(PartitionCache current) {
        CacheLimits limits = budget.limits();
        if (!limits.equals(current.limits())) {
            current.setLimits(limits, budget.within(limits));
        }
    }

    /** Changes the state and publishes what changed. A state whose change fails half way is thrown away. */
    private void change(Consumer<PartitionCache> change) throws IOException {
        lock.lock();
        try {
            PartitionCache current = requireNonNull(cache);
            change.accept(current);
            publish(current);
        } catch (RuntimeException e) {
            discard();
            throw e;
        } finally {
            lock.unlock();
        }
    }

    private void publish(PartitionCache current) {
        IndexUpdate.Builder update = current.takeUpdate().setEvicted(evictedByEarlierStates + current.state.evicted());
        IndexUpdate end = journal.end();
        size = current.state.size();
        keyCheck.check(current.state);
        if (end == null || update.getStreamsCount() > 0 || !update.getPosition().equals(end.getPosition())) {
            journal.append(update);
        }
    }

    /** A checkpoint that fails does not stop the fold. */
    private void saveIfDue(LogView view) {
        lock.lock();
        try {
            PartitionCache current = cache;
            if (current != null && checkpointer.isDue(current, view)) {
                checkpointer.save(current);
                saveError = null;
            }
        } catch (IOException e) {
            if (saveError == null) {
                LOG.warnf("The cache state cannot be saved, so no record expires: %s", e);
            }
            saveError = "The checkpoint cannot be written: " + e;
        } finally {
            lock.unlock();
        }
    }
}
