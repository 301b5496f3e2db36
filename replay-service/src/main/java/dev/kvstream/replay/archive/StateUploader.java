package dev.kvstream.replay.archive;

import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.SaveStateRequest;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.state.Checkpoint;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Gives history a copy of the publisher's checkpoint, once history has every record that it covers. */
final class StateUploader {
    private static final Logger LOG = Logger.getLogger(StateUploader.class);
    private static final long LOOK_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final Path file;
    private final HistoryClient history;
    private final LongSupplier nanoClock;
    /** Held until history catches up with it. Under load, the newest checkpoint might always be ahead. */
    private SaveStateRequest.@Nullable Builder held;

    private long lookedNanos;
    private @Nullable FileTime seenModified;

    StateUploader(PartitionFiles files, HistoryClient history, LongSupplier nanoClock) {
        this.file = files.checkpoint();
        this.history = history;
        this.nanoClock = nanoClock;
        this.lookedNanos = nanoClock.getAsLong() - LOOK_NANOS;
    }

    void forget() {
        held = null;
        seenModified = null;
    }

    void uploadIfDue(long epoch, PartitionInfo info) {
        if (held == null && nanoClock.getAsLong() - lookedNanos >= LOOK_NANOS) {
            lookedNanos = nanoClock.getAsLong();
            held = readIfNew(epoch, info);
        }
        if (held != null && held.getSeqno() <= info.getHeadSeqno()) {
            history.saveState(held);
            held = null;
        }
    }

    private SaveStateRequest.@Nullable Builder readIfNew(long epoch, PartitionInfo info) {
        try {
            FileTime modified = Files.getLastModifiedTime(file);
            if (modified.equals(seenModified)) {
                return null;
            }
            seenModified = modified;
            byte[] bytes = Files.readAllBytes(file);
            PartitionCheckpoint checkpoint = Checkpoint.decode(bytes);
            if (new FailoverLog(checkpoint.getEpochsList()).current().getId() != epoch
                    || checkpoint.getSeqno() <= info.getStateSeqno()) {
                return null;
            }
            return SaveStateRequest.newBuilder()
                    .setEpoch(epoch)
                    .setSeqno(checkpoint.getSeqno())
                    .setState(UnsafeByteOperations.unsafeWrap(bytes));
        } catch (IOException e) {
            LOG.debugf(e, "Cannot read %s", file);
            return null;
        }
    }
}
