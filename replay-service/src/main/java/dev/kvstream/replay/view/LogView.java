package dev.kvstream.replay.view;

import dev.kvstream.api.internal.ManifestAt;
import dev.kvstream.log.ArchiveMark;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.RoleMark;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.state.Checkpoint;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.ring.Ring;
import java.io.IOException;
import java.time.InstantSource;
import java.util.Optional;
import java.util.function.Function;

/** One ring file, and the partition's state folded up to its head. Any thread may use it. */
public final class LogView {
    private final PartitionFiles files;
    private final Ring ring;
    private final FailoverLog epochs;
    private final ArchiveMark mark;
    private final RoleMark role;
    private final RecordReader reader;
    private PartitionState state;
    private volatile long headSeqno;

    private LogView(PartitionFiles files, Ring ring, PartitionState state, InstantSource clock) throws IOException {
        this.files = files;
        this.ring = ring;
        this.state = state;
        this.epochs = state.epochs();
        this.mark = new ArchiveMark(files, epochs.current(), clock);
        this.role = new RoleMark(files);
        this.reader = new RecordReader(ring);
        this.headSeqno = state.seqno();
    }

    /** Fails while the publisher has not yet made, or replaced, a ring that can be trusted. */
    static LogView open(PartitionFiles files, InstantSource clock) throws IOException {
        Ring ring = Ring.open(files.ring());
        if (ring.wasLeftOpenByEarlierBoot()) {
            throw new IOException("the ring was open when the host went down");
        }
        return new LogView(files, ring, readState(files, ring), clock);
    }

    public Ring ring() {
        return ring;
    }

    public FailoverLog epochs() {
        return epochs;
    }

    public ArchiveMark mark() {
        return mark;
    }

    /** Whether the ring is only a copy of the log, or a former owner's, so that nothing may be stored or served from it. */
    public boolean isStandby() {
        return role.isStandby();
    }

    /** Folds in what has been committed, and returns the head. Readers stay at or below it. */
    public long catchUp() {
        if (headSeqno < ring.headSeqno()) {
            fold();
        }
        return headSeqno;
    }

    /** None until the manifest has been changed. */
    public synchronized Optional<ManifestAt> manifest() {
        return state.manifestSeqno() == 0
                ? Optional.empty()
                : Optional.of(ManifestAt.newBuilder()
                        .setManifest(state.manifest())
                        .setSeqno(state.manifestSeqno())
                        .build());
    }

    /** Looks at the state, which must not be kept beyond the call. */
    public synchronized <T> T inspect(Function<PartitionState, T> look) {
        return look.apply(state);
    }

    private synchronized void fold() {
        long head = ring.headSeqno();
        while (state.seqno() < head) {
            Frame record = null;
            if (reader.moveTo(state.seqno() + 1)) {
                boolean bulky = reader.isBatch()
                        || reader.type() == RecordType.CLOUD_EVENT
                        || reader.type() == RecordType.IDEMPOTENCY_KEY;
                record = bulky ? reader.outline() : reader.frame();
            }
            if (record != null) {
                state.observe(record);
            } else if (!reloadState()) {
                break;
            }
        }
        headSeqno = state.seqno();
    }

    /** The publisher checkpoints before it overwrites, so a fold that was lapped can go on from there. */
    private boolean reloadState() {
        try {
            PartitionState newer = readState(files, ring);
            if (newer.seqno() <= state.seqno()) {
                return false;
            }
            state = newer;
            return true;
        } catch (IOException beingReplaced) {
            return false;
        }
    }

    private static PartitionState readState(PartitionFiles files, Ring ring) throws IOException {
        PartitionState state = new PartitionState(Checkpoint.read(files.checkpoint()));
        if (state.epochs().current().getId() != ring.epoch() || state.seqno() > ring.headSeqno()) {
            throw new IOException("the state checkpoint belongs to another ring");
        }
        return state;
    }
}
