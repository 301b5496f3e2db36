package dev.kvstream.publisher.log;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.LoadStateRequest;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.log.ArchiveMark;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.PartitionFiles;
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
import dev.kvstream.service.grpc.Calls;
import io.grpc.ManagedChannel;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.security.SecureRandom;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jboss.logging.Logger;

/** Brings up a partition's ring and state: from its own files if they are whole, and otherwise from history. */
public final class LogOpener {
    private static final Logger LOG = Logger.getLogger(LogOpener.class);
    private static final long CALL_SECONDS = 30;
    private static final long RETRY_MS = 200;

    private final PartitionFiles files;
    private final int partition;
    private final RingLock lock;
    private final RingGeometry geometry;
    private final Supplier<ManagedChannel> historyChannel;
    private final InstantSource clock;

    /** The channel is opened only if history is needed. The clock gives the records their times. */
    public LogOpener(
            PartitionFiles files,
            int partition,
            RingLock lock,
            RingGeometry geometry,
            Supplier<ManagedChannel> historyChannel,
            InstantSource clock) {
        this.files = files;
        this.partition = partition;
        this.lock = lock;
        this.geometry = geometry;
        this.historyChannel = historyChannel;
        this.clock = clock;
    }

    /** Blocks for as long as history is needed and down. The log writes its checkpoints on the executor. */
    public PartitionLog open(Executor background) throws IOException, InterruptedException {
        PartitionLog log;
        try {
            log = reopen(background);
        } catch (RingFormatException e) {
            if (e.fault() == RingFormatException.Fault.OTHER_VERSION) {
                throw e;
            }
            log = startEpoch(String.valueOf(e.getMessage()), background);
        } catch (InvalidProtocolBufferException e) {
            log = startEpoch(String.valueOf(e.getMessage()), background);
        } catch (NoSuchFileException e) {
            log = startEpoch("There is no " + e.getFile(), background);
        }
        Files.deleteIfExists(files.pendingEpoch());
        return log;
    }

    private PartitionLog reopen(Executor background) throws IOException {
        RingWriter writer = RingWriter.open(lock);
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
        ArchiveMark mark = new ArchiveMark(files, state.epochs().current(), clock);
        if (!ring.geometry().equals(geometry)) {
            writer = resize(writer, state, mark);
        }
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
        List<Epoch> epochs = new ArrayList<>(state.epochs().epochs());
        Epoch current = state.epochs().current();
        long capacity = Math.max(current.getRingCapacity(), geometry.descriptors());
        epochs.set(
                epochs.size() - 1, current.toBuilder().setRingCapacity(capacity).build());
        state.setEpochs(epochs);
        LOG.infof("Changing the ring's size from %d to %d bytes", oldBytes, geometry.payloadBytes());
        return createRing(state);
    }

    private PartitionLog startEpoch(String why, Executor background) throws IOException, InterruptedException {
        if (Files.exists(files.ring())) {
            Path aside = files.ring().resolveSibling(files.ring().getFileName() + ".lost");
            Files.move(files.ring(), aside, StandardCopyOption.ATOMIC_MOVE);
            LOG.errorf("%s. The ring is set aside as %s, and what history lacks of it is lost", why, aside);
        } else {
            LOG.infof("%s, so a new epoch starts", why);
        }
        Files.deleteIfExists(files.keyTable());
        PartitionState state = recoverFromHistory(pendingEpoch());
        Epoch epoch = state.epochs().current();
        LOG.infof("Opened epoch %s at seqno %d", FailoverLog.format(epoch.getId()), epoch.getFirstSeqno());
        return new PartitionLog(
                files, createRing(state), state, new ArchiveMark(files, epoch, clock), clock, background);
    }

    private RingWriter createRing(PartitionState state) throws IOException {
        Checkpoint.write(files.checkpoint(), state.checkpoint(), true);
        return RingWriter.create(lock, geometry, state.epochs().current().getId(), state.seqno() + 1);
    }

    private long pendingEpoch() throws IOException {
        Path file = files.pendingEpoch();
        if (!Files.exists(file) || Files.size(file) != Long.BYTES) {
            long epoch = new SecureRandom().nextLong() | 1;
            Files.write(file, ByteBuffer.allocate(Long.BYTES).putLong(epoch).array());
        }
        return ByteBuffer.wrap(Files.readAllBytes(file)).getLong();
    }

    private PartitionState recoverFromHistory(long epoch) throws IOException, InterruptedException {
        HistoryGrpc.HistoryStub history = HistoryGrpc.newStub(historyChannel.get());
        for (boolean reported = false; ; reported = true) {
            try {
                return fold(() -> history.withDeadlineAfter(CALL_SECONDS, TimeUnit.SECONDS), epoch);
            } catch (ServiceException e) {
                if (e.code() == ErrorCode.FAILED_PRECONDITION) {
                    Files.delete(files.pendingEpoch());
                    throw new IOException("History refused the new epoch: " + e.getMessage(), e);
                }
                if (!reported) {
                    LOG.infof("Waiting for the history service: %s", e.getMessage());
                }
                Thread.sleep(RETRY_MS);
            }
        }
    }

    /** The ring never gets a whole lap ahead of its checkpoint. 0 if that is lost too. */
    private long checkpointedSeqno() {
        try {
            return Checkpoint.read(files.checkpoint()).getSeqno();
        } catch (IOException lost) {
            return 0;
        }
    }

    /** Opens the epoch, then folds history's copy of the state with the records that came after it. */
    private PartitionState fold(Supplier<HistoryGrpc.HistoryStub> history, long epoch) throws IOException {
        PartitionInfo info = Calls.await(
                history.get()::openEpoch,
                OpenEpochRequest.newBuilder()
                        .setPartition(partition)
                        .setEpoch(epoch)
                        .setRingCapacity(geometry.descriptors())
                        .setReachedSeqno(checkpointedSeqno())
                        .build());
        ByteString saved = Calls.await(
                        history.get()::loadState,
                        LoadStateRequest.newBuilder().setPartition(partition).build())
                .getState();
        PartitionState state = new PartitionState(
                saved.isEmpty() ? PartitionCheckpoint.getDefaultInstance() : Checkpoint.decode(saved.toByteArray()));
        state.setEpochs(info.getEpochsList());
        while (state.seqno() < info.getHeadSeqno()) {
            HistoryReadResponse page = Calls.await(
                    history.get()::read,
                    HistoryReadRequest.newBuilder()
                            .setPartition(partition)
                            .setAfterSeqno(state.seqno())
                            .build());
            ByteStrings.framesOf(page.getFrames()).forEach(state::apply);
            state.skipThrough(page.getThroughSeqno());
        }
        return state;
    }
}
