package dev.kvstream.replay.archive;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.v1.ReplayStats;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.log.ArchiveMark;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.replay.view.LogView;
import dev.kvstream.replay.view.RingTailer;
import dev.kvstream.ring.Ring;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongSupplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Copies the ring to history, in order, on a thread of its own, and keeps the archive mark. */
public final class Archiver {
    private static final Logger LOG = Logger.getLogger(Archiver.class);

    private static final long IDLE_MS = 500;
    private static final long RETRY_MS = 200;
    private static final long DRAIN_MS = 5000;
    private static final long GATHER_NANOS = 20_000_000;
    private static final long GATHER_POLL_NANOS = 5_000_000;
    private static final int GATHER_RECORDS = 256;
    private static final long GATHER_MIN_RING_BYTES = 64 << 20;
    /** Overwrites this close together are told to the publisher as one, since it may not have seen the first. */
    private static final long OVERWRITE_MERGE_NANOS = TimeUnit.SECONDS.toNanos(5);

    private final RingTailer tailer;
    private final HistoryClient history;
    private final StoredWaiters waiters;
    private final StateUploader state;
    private final AppendWindow window;
    private final LongSupplier nanoClock;
    private final Thread thread = new Thread(this::run, "archiver");
    private final AtomicLong overwrittenRecords = new AtomicLong();
    private volatile boolean stopping;
    private volatile boolean tried;
    private volatile @Nullable String error;

    private @Nullable LogView attached;
    private @Nullable LogView refused;
    private PartitionInfo info = PartitionInfo.getDefaultInstance();

    private long overwriteNanos;

    public Archiver(
            PartitionFiles files,
            RingTailer tailer,
            HistoryClient history,
            StoredWaiters waiters,
            HashKey hashKey,
            LongSupplier nanoClock) {
        this.nanoClock = nanoClock;
        this.tailer = tailer;
        this.history = history;
        this.waiters = waiters;
        this.window = new AppendWindow(history, hashKey);
        this.state = new StateUploader(files, history, nanoClock);
    }

    public void start() {
        waiters.onWaiting(() -> LockSupport.unpark(thread));
        thread.setDaemon(true);
        thread.start();
    }

    /** Archives what is left, if history takes it promptly. */
    public void stop() throws InterruptedException {
        stopping = true;
        thread.join(DRAIN_MS);
    }

    /** Whether the archive mark says something of this run. */
    public boolean hasTriedHistory() {
        return tried;
    }

    public void addTo(ReplayStats.Builder stats) {
        String failure = error;
        stats.setHistoryAvailable(tried && failure == null).setOverwrittenRecords(overwrittenRecords.get());
        if (failure != null) {
            stats.setArchiveError(failure);
        }
        LogView view = tailer.viewOrNull();
        if (view != null) {
            long archived = view.mark().archivedSeqno();
            stats.setArchivedSeqno(archived)
                    .setArchiveLag(Math.max(0, view.ring().headSeqno() - archived));
        }
    }

    private void run() {
        while (true) {
            LogView view = currentView();
            boolean working = view != null && tryStep(view);
            if (stopping && (view == null || !working || view.isStandby() || info.getHeadSeqno() >= view.catchUp())) {
                return;
            }
            if (view == null || !working || view.isStandby()) {
                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(RETRY_MS));
            } else if (window.isEmpty()) {
                tailer.awaitChange(view, info.getHeadSeqno(), IDLE_MS).join();
                gather(view);
            }
        }
    }

    /** A takeover replaces the standby's ring, which must not be taken for the new owner's before the tailer has noticed. */
    private @Nullable LogView currentView() {
        LogView view = tailer.viewOrNull();
        return view == null || view.equals(attached) || view.ring().isStillAtPath() ? view : null;
    }

    /** An append costs a journal sync, so while nobody waits for one and the ring has room, records collect for it. */
    private void gather(LogView view) {
        long deadline = System.nanoTime() + GATHER_NANOS;
        while (!stopping && waiters.isEmpty() && System.nanoTime() - deadline < 0 && isBacklogSmall(view.ring())) {
            LockSupport.parkNanos(GATHER_POLL_NANOS);
        }
    }

    private boolean isBacklogSmall(Ring ring) {
        long backlog = ring.headSeqno() - info.getHeadSeqno();
        long held = ring.headSeqno() - ring.floorSeqno();
        boolean roomy = ring.geometry().payloadBytes() >= GATHER_MIN_RING_BYTES;
        return backlog > 0 && backlog < GATHER_RECORDS && (roomy || backlog < held / 8);
    }

    /**
     * Sends history the next records, and returns whether it took the oldest of those that are outstanding. The archiver's thread calls this in a loop, so
     * call it only on an archiver that was not started.
     */
    public boolean tryStep(LogView view) {
        if (view.equals(refused) && !view.isStandby()) {
            return false;
        }
        try {
            if (view.isStandby()) {
                standBy(view);
            } else {
                step(view);
            }
            if (error != null) {
                LOG.info("History answers again");
            }
            error = null;
            return true;
        } catch (RuntimeException e) {
            String cause = Failures.describe(e);
            if (error == null) {
                LOG.warnf("Cannot archive: %s", cause);
            }
            error = cause;
            view.mark().historyFailed();
            if (Failures.codeOf(e) == ErrorCode.ABORTED) {
                attached = null;
            }
            return false;
        } finally {
            tried = true;
        }
    }

    /** A standby stores nothing. Its mark tells its publisher that the service runs, and that history has the ring. */
    private void standBy(LogView view) {
        attached = null;
        window.clear();
        PartitionInfo latest = history.describe();
        view.mark().raiseExpired(latest.getExpiredSeqno());
        view.mark()
                .historyAnswered(Math.min(
                        view.ring().headSeqno(),
                        new FailoverLog(latest.getEpochsList())
                                .lastSeqnoOf(view.ring().epoch(), latest.getHeadSeqno())));
    }

    private void step(LogView view) {
        if (!view.equals(attached)) {
            window.clear();
            state.forget();
            accept(view, history.attach(view.epochs()));
            attached = view;
        }
        window.fill(view, info.getHeadSeqno());
        if (window.isEmpty()) {
            window.freeBuffers();
            accept(view, history.attach(view.epochs()));
        } else {
            AppendWindow.Confirmation confirmed = window.awaitOldest(view);
            if (confirmed.overwrittenThrough() > 0) {
                overwrittenRecords.addAndGet(confirmed.overwrittenThrough() - confirmed.firstSeqno() + 1);
                LOG.errorf(
                        "Records %d to %d left the ring before history had them",
                        confirmed.firstSeqno(), confirmed.overwrittenThrough());
            }
            accept(view, confirmed.info());
        }
        if (!view.isStandby()) {
            state.uploadIfDue(view.ring().epoch(), info);
        }
    }

    private void accept(LogView view, PartitionInfo latest) {
        if (view.isStandby()) {
            // The partition was handed over during the call, so history may well be ahead.
            return;
        }
        if (latest.getHeadSeqno() > view.ring().headSeqno() || view.mark().isOfOldCopy()) {
            // Going on would file the publisher's next records under seqnos that history has given to others.
            refused = view;
            view.mark().markAsOldCopy();
            throw new RefusedException(
                    ErrorCode.FAILED_PRECONDITION,
                    "history is ahead of the ring, which must be an old copy: stop the publisher and delete "
                            + view.ring().file());
        }
        info = latest;
        ArchiveMark mark = view.mark();
        Gap told = mark.overwritten();
        Gap newest = latest.getLastOverwrite();
        if (newest.getLastSeqno() > told.getLastSeqno()) {
            boolean merge = told.getLastSeqno() > 0 && nanoClock.getAsLong() - overwriteNanos < OVERWRITE_MERGE_NANOS;
            mark.setOverwritten(merge ? told.getFirstSeqno() : newest.getFirstSeqno(), newest.getLastSeqno());
            overwriteNanos = nanoClock.getAsLong();
        }
        mark.raiseExpired(latest.getExpiredSeqno());
        mark.historyAnswered(latest.getHeadSeqno());
        waiters.advance(latest);
    }
}
