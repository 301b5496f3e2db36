package dev.kvstream.publisher.failover;

import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.publisher.keys.ConvertedKeys;
import dev.kvstream.publisher.log.HistoryLog;
import dev.kvstream.publisher.log.LogFolder;
import dev.kvstream.publisher.log.PartitionLog;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.LongSupplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * A standby's copy of the log: history's records, in the folder's own ring under their own seqnos, where the folder's
 * replay service folds them. A ring has no holes, so the copy starts again from history's checkpoint after each.
 */
public final class LogMirror {
    private static final Logger LOG = Logger.getLogger(LogMirror.class);
    private static final long CHECKPOINT_INTERVAL_NANOS = TimeUnit.SECONDS.toNanos(5);
    /** A takeover copies this many pages before it turns to a checkpoint that is further on. */
    private static final int MAX_TAKEOVER_PAGES = 8;

    private final LogFolder folder;
    private final HistoryLog history;
    private final Function<PartitionLog, ConvertedKeys> keysOf;
    private final LongSupplier nanoClock;
    private volatile @Nullable PartitionLog log;
    private @Nullable ConvertedKeys keys;
    /** The copy cannot start again until history's checkpoint has passed this record, which history lacks. */
    private long missingSeqno;

    private boolean hasSpare;
    private long checkpointedNanos;

    /** The function opens the folder's table of converted keys, which the copy keeps up to date too. */
    public LogMirror(
            LogFolder folder,
            HistoryLog history,
            Function<PartitionLog, ConvertedKeys> keysOf,
            LongSupplier nanoClock) {
        this.folder = folder;
        this.history = history;
        this.keysOf = keysOf;
        this.nanoClock = nanoClock;
        this.checkpointedNanos = nanoClock.getAsLong();
    }

    /** Null while there is no copy. Any thread may ask, and may read the log's ring. */
    public @Nullable PartitionLog log() {
        return log;
    }

    /** Goes on from the log that the folder has. */
    void adopt(@Nullable PartitionLog existing) {
        log = existing;
        keys = null;
        hasSpare = false;
    }

    /** Hands the log over to whoever writes it next. */
    @Nullable
    PartitionLog detach() {
        PartitionLog detached = log;
        adopt(null);
        return detached;
    }

    /** Copies at most a page, and returns whether the copy has all that history had. */
    boolean follow(PartitionInfo info) throws IOException {
        if (info.getEpochsCount() == 0) {
            return false;
        }
        PartitionLog current = log;
        if (current != null
                && (current.ring().epoch()
                                != new FailoverLog(info.getEpochsList())
                                        .current()
                                        .getId()
                        || !current.ring().isStillAtPath())) {
            discard();
        }
        if (log == null && info.getStateSeqno() >= missingSeqno) {
            rebuild(info);
        }
        current = log;
        if (current != null && current.state().seqno() < info.getHeadSeqno() && !copyPage(current)) {
            discard();
        }
        return isAt(info.getHeadSeqno());
    }

    /** Does what can wait while there is more to copy. */
    void maintain() {
        PartitionLog current = log;
        if (current == null) {
            return;
        }
        if (!hasSpare) {
            hasSpare = true;
            folder.prepareSpareRing();
        }
        if (nanoClock.getAsLong() - checkpointedNanos >= CHECKPOINT_INTERVAL_NANOS) {
            checkpointedNanos = nanoClock.getAsLong();
            current.checkpointIfChanged();
        }
    }

    /** Whether the copy reaches at least that far. */
    boolean isAt(long seqno) {
        PartitionLog current = log;
        return current != null && current.state().seqno() >= seqno;
    }

    /** Starts the log of an epoch that has just been opened, from the copy if that is of use. */
    PartitionLog startEpoch(PartitionInfo opened) throws IOException {
        FailoverLog epochs = new FailoverLog(opened.getEpochsList());
        PartitionLog old = log;
        PartitionState known = null;
        boolean whole = false;
        if (old != null && epochs.epochs().size() > 1) {
            Epoch closed = epochs.epochs().get(epochs.epochs().size() - 2);
            if (closed.getId() == old.ring().epoch() && old.state().seqno() <= closed.getLastSeqno()) {
                whole = copyThrough(old, closed.getLastSeqno(), opened.getStateSeqno());
                known = old.state();
            }
        }
        discard();
        if (!whole) {
            folder.deleteKeyTable();
        }
        return folder.create(history.fold(opened, known).state());
    }

    private boolean copyThrough(PartitionLog current, long lastSeqno, long checkpointSeqno) {
        for (int pages = 0; !isAt(lastSeqno); pages++) {
            if ((pages >= MAX_TAKEOVER_PAGES && !isAt(checkpointSeqno)) || !copyPage(current)) {
                return false;
            }
        }
        return true;
    }

    private void rebuild(PartitionInfo info) throws IOException {
        HistoryLog.Fold fold = history.fold(info, null);
        missingSeqno = fold.lastMissingSeqno();
        if (missingSeqno == 0) {
            folder.deleteKeyTable();
            adopt(folder.create(fold.state()));
            LOG.infof(
                    "Copying epoch %s from seqno %d",
                    FailoverLog.format(fold.state().epochs().current().getId()),
                    fold.state().seqno() + 1);
        }
    }

    /** Returns false if the ring cannot take the next record: history lacks it, or it is too large. */
    private boolean copyPage(PartitionLog current) {
        ConvertedKeys table = keysFor(current);
        List<Frame> records =
                ByteStrings.framesOf(history.read(current.state().seqno()).getFrames());
        for (Frame record : records) {
            if (!current.copy(record)) {
                return false;
            }
            if (!record.isBatch()) {
                table.follow(List.of(record.stream()));
            } else if (record.hasKeyNotes() || record.clears()) {
                table.learn(record, KvBatch.scan(record.payload()));
            }
        }
        return !records.isEmpty();
    }

    private ConvertedKeys keysFor(PartitionLog current) {
        if (keys == null) {
            keys = keysOf.apply(current);
            keys.follow(current.state().streams().stream()
                    .map(StreamCheckpointOrBuilder::getName)
                    .toList());
        }
        return keys;
    }

    /** Gives the copy up. The next ring is made in its place. */
    void discard() {
        PartitionLog old = detach();
        if (old != null) {
            old.abandon();
        }
    }
}
