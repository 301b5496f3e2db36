package dev.kvstream.replay.view;

import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.ReplacedRings;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.ring.RingFormatException;
import dev.kvstream.service.Pulse;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.time.InstantSource;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Watches the ring on a thread of its own: opens it, follows its head, notices when it is replaced, wakes readers. */
public final class RingTailer implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(RingTailer.class);

    /** The writer tells nobody, so the head is polled: briskly while it moves, and ever less often while it rests. */
    private static final long MIN_PAUSE_NANOS = 50_000;

    private static final long MAX_PAUSE_NANOS = 2_000_000;
    private static final long FILE_CHECK_NANOS = 100_000_000;

    private final PartitionFiles files;
    private final InstantSource clock;
    private final Set<Runnable> waiters = ConcurrentHashMap.newKeySet();
    private final Thread thread = new Thread(this::run, "ring-tailer");
    private volatile @Nullable LogView view;
    private volatile boolean running = true;

    /** Whether the thread takes its longest pause because every reader is busy. */
    private volatile boolean unwatched;

    private Runnable onDefinitions = () -> {};
    private Runnable pulse = () -> {};
    private String reported = "";

    public RingTailer(PartitionFiles files, InstantSource clock) {
        this.clock = clock;
        this.files = files;
    }

    /** The callback runs on the tailer's thread whenever streams, their settings or the folder's role may have changed. */
    public void start(Runnable definitionsChanged, Pulse liveness) {
        pulse = liveness::beat;
        onDefinitions = definitionsChanged;
        thread.start();
    }

    public @Nullable LogView viewOrNull() {
        return view;
    }

    /** The ring as of the last look; UNAVAILABLE if there has been none. */
    public LogView view() {
        LogView current = view;
        return current == null ? freshView() : current;
    }

    /** The ring that is there now, for an answer that must not come from one that was just replaced. */
    public LogView freshView() {
        LogView current = view;
        if (current != null && current.ring().isStillAtPath()) {
            return current;
        }
        try {
            return reopen();
        } catch (IOException | RingFormatException | IllegalStateException e) {
            String cause = e instanceof NoSuchFileException ? "there is no " + e.getMessage() : e.getMessage();
            throw new RefusedException(ErrorCode.UNAVAILABLE, "Waiting for the publisher's ring: " + cause);
        }
    }

    /** Refuses a caller from outside while this is a standby. */
    public void requireOwner() {
        LogView current = view;
        if (current != null && current.isStandby()) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE,
                    "The replay service's publisher does not own the partition: it is starting, or is a standby");
        }
    }

    /** Completes when the head has passed that seqno, the ring has been replaced, or the time is up. */
    public CompletableFuture<Void> awaitChange(LogView seen, long seqno, long timeoutMillis) {
        CompletableFuture<Void> waiter = new CompletableFuture<>();
        Runnable wake = () -> waiter.complete(null);
        waiters.add(wake);
        if (unwatched) {
            LockSupport.unpark(thread);
        }
        if (!seen.equals(view) || seen.catchUp() > seqno) {
            waiter.complete(null);
        }
        var unused = waiter.whenComplete((ignored, failure) -> waiters.remove(wake));
        return waiter.completeOnTimeout(null, timeoutMillis, TimeUnit.MILLISECONDS);
    }

    @Override
    public void close() {
        running = false;
    }

    private synchronized LogView reopen() throws IOException {
        LogView current = view;
        if (current == null || !current.ring().isStillAtPath()) {
            if (current != null) {
                ReplacedRings.freeLater();
            }
            current = LogView.open(files, clock);
            view = current;
            LOG.infof("Reading epoch %s", FailoverLog.format(current.ring().epoch()));
        }
        return current;
    }

    private void run() {
        LogView seen = null;
        long seenHead = -1;
        long seenDefinitions = -1;
        boolean seenStandby = false;
        long pause = MIN_PAUSE_NANOS;
        long checkedNanos = System.nanoTime() - FILE_CHECK_NANOS;
        while (running) {
            if (System.nanoTime() - checkedNanos >= FILE_CHECK_NANOS) {
                checkedNanos = System.nanoTime();
                pulse.run();
                checkFile();
            }
            LogView current = view;
            long head = current == null ? -1 : current.catchUp();
            if (current != null && current.isStandby() != seenStandby) {
                seenStandby = !seenStandby;
                seen = null;
            }
            if (current != null && (head != seenHead || !current.equals(seen))) {
                waiters.forEach(Runnable::run);
                long definitions = current.inspect(PartitionState::definitionsSeqno);
                if (definitions != seenDefinitions || !current.equals(seen)) {
                    onDefinitions.run();
                }
                seen = current;
                seenHead = head;
                seenDefinitions = definitions;
                pause = MIN_PAUSE_NANOS;
            } else {
                pause = Math.min(MAX_PAUSE_NANOS, pause + pause / 8);
            }
            // A waiter that comes after the flag is set ends the pause, and one that came before is seen here.
            unwatched = true;
            boolean watched = !waiters.isEmpty();
            unwatched = !watched;
            LockSupport.parkNanos(watched ? pause : MAX_PAUSE_NANOS);
            unwatched = false;
        }
    }

    private void checkFile() {
        try {
            freshView();
            reported = "";
        } catch (ServiceException e) {
            String cause = e.getMessage();
            if (!cause.equals(reported)) {
                reported = cause;
                LOG.info(cause);
            }
        }
    }
}
