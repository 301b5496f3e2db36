package dev.kvstream.publisher.log;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.log.ArchiveMark;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.RoleMark;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.state.Checkpoint;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.ring.Ring;
import dev.kvstream.ring.RingFormatException;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.RingLock;
import dev.kvstream.ring.RingWriter;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.ServiceException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.SecureRandom;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Opens and replaces the ring and the checkpoint in a partition's folder, whose lock it holds. For one thread at a time. */
public final class LogFolder implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(LogFolder.class);

    /**
     * How the folder's rings are made.
     *
     * @param permissions who may read them, as ls shows it
     */
    public record RingOptions(RingGeometry geometry, String permissions) {}

    private final PartitionFiles files;
    private final RingLock lock;
    private final RoleMark role;
    private final RingOptions options;
    private final InstantSource clock;
    private final Executor background;
    /** How far the folder's log had come at the start. Its ring never got a whole lap ahead of that. */
    private final long checkpointedSeqno;

    /** The clock gives the records their times, and the logs write their checkpoints on the executor. */
    public LogFolder(PartitionFiles files, RingOptions options, InstantSource clock, Executor background)
            throws IOException {
        Files.createDirectories(files.directory());
        this.files = files;
        this.lock = RingLock.acquire(files.ring());
        this.role = new RoleMark(files);
        this.options = options;
        this.clock = clock;
        this.background = background;
        this.checkpointedSeqno = readCheckpointedSeqno(files);
    }

    public PartitionFiles files() {
        return files;
    }

    public RoleMark role() {
        return role;
    }

    /** Returns null if the folder has no log that is whole. A ring that is damaged is set aside. */
    public @Nullable PartitionLog reopen() throws IOException {
        try {
            return reopenRing();
        } catch (RingFormatException e) {
            if (e.fault() == RingFormatException.Fault.OTHER_VERSION) {
                throw e;
            }
            setAside(String.valueOf(e.getMessage()));
        } catch (InvalidProtocolBufferException e) {
            setAside(String.valueOf(e.getMessage()));
        } catch (NoSuchFileException e) {
            setAside("There is no " + e.getFile());
        }
        return null;
    }

    /** Closes history's epoch, which fences its writer, and opens the next. It may be called again after a failure. */
    public PartitionInfo openEpoch(HistoryLog history) throws IOException {
        try {
            return history.openEpoch(OpenEpochRequest.newBuilder()
                    .setEpoch(pendingEpoch())
                    .setHolder(role.holder())
                    .setRingCapacity(options.geometry().descriptors())
                    .setReachedSeqno(checkpointedSeqno));
        } catch (ServiceException e) {
            if (e.code() == ErrorCode.FAILED_PRECONDITION) {
                // An earlier try opened this epoch, and another owner has closed it since.
                Files.delete(files.pendingEpoch());
            }
            throw e;
        }
    }

    /** Starts an empty ring after the state, in place of any that is there. */
    public PartitionLog create(PartitionState state) throws IOException {
        RingWriter writer = createRing(state);
        Files.deleteIfExists(files.pendingEpoch());
        return new PartitionLog(files, writer, state, markOf(state), clock, background);
    }

    /** For a key table that does not match the log that is about to be created. */
    public void deleteKeyTable() throws IOException {
        Files.deleteIfExists(files.keyTable());
    }

    /** Writes the next ring's file ahead of time, in the room of a lost one, if that leaves a quarter as much free. */
    public void prepareSpareRing() {
        try {
            Files.deleteIfExists(lostRing());
            if (Files.getFileStore(files.directory()).getUsableSpace() > Files.size(files.ring()) / 4 * 5) {
                RingWriter.prepareSpare(lock, options.geometry());
            }
        } catch (IOException e) {
            LOG.warnf("A takeover will have to write its ring first, since no spare can be made: %s", e);
        }
    }

    @Override
    public void close() throws IOException {
        lock.close();
    }

    private PartitionLog reopenRing() throws IOException {
        RingWriter writer = RingWriter.openWithoutHeartbeat(lock);
        Ring ring = writer.ring();
        PartitionState state = new PartitionState(Checkpoint.read(files.checkpoint()));
        if (state.epochs().current().getId() != ring.epoch() || state.seqno() > ring.headSeqno()) {
            throw new InvalidProtocolBufferException("The state checkpoint belongs to another ring");
        }
        RecordReader reader = new RecordReader(ring);
        while (state.seqno() < ring.headSeqno()) {
            Frame record = reader.read(state.seqno() + 1);
            if (record == null) {
                throw new InvalidProtocolBufferException("The state checkpoint is older than the ring's oldest record");
            }
            state.apply(record);
        }
        ArchiveMark mark = markOf(state);
        if (!ring.geometry().equals(options.geometry())) {
            writer = resize(writer, state, mark);
        }
        restrictRing();
        Files.deleteIfExists(files.pendingEpoch());
        LOG.infof("Reopened epoch %s at seqno %d", FailoverLog.format(ring.epoch()), state.seqno());
        return new PartitionLog(files, writer, state, mark, clock, background);
    }

    /** An empty ring can take over, in the same epoch, from one that has nothing that history lacks. */
    private RingWriter resize(RingWriter old, PartitionState state, ArchiveMark mark) throws IOException {
        long oldBytes = old.ring().geometry().payloadBytes();
        if (mark.archivedSeqno() < state.seqno()) {
            LOG.warnf("The ring keeps its size of %d bytes until a start at which all of it is archived", oldBytes);
            return old;
        }
        LOG.infof(
                "Changing the ring's size from %d to %d bytes",
                oldBytes, options.geometry().payloadBytes());
        return createRing(state);
    }

    private void setAside(String why) throws IOException {
        if (Files.exists(files.ring())) {
            Files.move(files.ring(), lostRing(), StandardCopyOption.ATOMIC_MOVE);
            LOG.errorf("%s. The ring is set aside as %s, and what history lacks of it is lost", why, lostRing());
        } else {
            LOG.infof("%s, so the log comes from history", why);
        }
    }

    /** The next epoch must start beyond all that this ring can hold, so the epoch takes note of its capacity. */
    private RingWriter createRing(PartitionState state) throws IOException {
        List<Epoch> epochs = new ArrayList<>(state.epochs().epochs());
        Epoch current = state.epochs().current();
        long capacity = Math.max(current.getRingCapacity(), options.geometry().descriptors());
        epochs.set(
                epochs.size() - 1, current.toBuilder().setRingCapacity(capacity).build());
        state.setEpochs(epochs);
        Checkpoint.write(files.checkpoint(), state.checkpoint(), true);
        RingWriter writer = RingWriter.create(lock, options.geometry(), current.getId(), state.seqno() + 1);
        restrictRing();
        return writer;
    }

    private void restrictRing() throws IOException {
        Files.setPosixFilePermissions(files.ring(), PosixFilePermissions.fromString(options.permissions()));
    }

    private ArchiveMark markOf(PartitionState state) throws IOException {
        return new ArchiveMark(files, state.epochs().current(), clock);
    }

    private Path lostRing() {
        return files.ring().resolveSibling(files.ring().getFileName() + ".lost");
    }

    private long pendingEpoch() throws IOException {
        Path file = files.pendingEpoch();
        if (!Files.exists(file) || Files.size(file) != Long.BYTES) {
            long epoch = new SecureRandom().nextLong() | 1;
            Files.write(file, ByteBuffer.allocate(Long.BYTES).putLong(epoch).array());
        }
        return ByteBuffer.wrap(Files.readAllBytes(file)).getLong();
    }

    private static long readCheckpointedSeqno(PartitionFiles files) {
        try {
            return Checkpoint.read(files.checkpoint()).getSeqno();
        } catch (IOException lost) {
            return 0;
        }
    }
}
