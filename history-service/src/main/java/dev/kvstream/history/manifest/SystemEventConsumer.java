package dev.kvstream.history.manifest;

import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.StoredManifest;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Table;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.system.SystemFrame;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.LongAdder;
import org.jboss.logging.Logger;

/** History as a DCP consumer: folds each partition's system events into the manifest by which its records expire. */
public final class SystemEventConsumer {
    private static final Logger LOG = Logger.getLogger(SystemEventConsumer.class);

    /** A consumer's answers. Only a failure is ever sent. */
    public enum Answer {
        SUCCESS(0x00),
        KEY_ENOENT(0x01),
        EINVAL(0x04),
        ERANGE(0x22);

        public final int status;

        Answer(int status) {
            this.status = status;
        }
    }

    private final Table<StoredManifest> table;
    private final LongAdder refused = new LongAdder();

    public SystemEventConsumer(HistoryStore store) {
        this.table = store.manifests();
    }

    public Manifest manifestOf(int partition) {
        return table.get(keyOf(partition)).orElse(ManifestRegister.INITIAL).getManifest();
    }

    public long refused() {
        return refused.sum();
    }

    /**
     * Takes the system events among records that a partition is appending, which is the one stream that is open, and
     * answers each. One that is refused changes nothing, and stays in the log.
     */
    public List<Answer> consume(int partition, List<Frame> records) {
        List<Frame> frames = records.stream()
                .filter(record -> record.type() == RecordType.SYSTEM_EVENT)
                .toList();
        List<Answer> answers = new ArrayList<>();
        if (frames.isEmpty()) {
            return answers;
        }
        table.update(keyOf(partition), old -> {
            StoredManifest.Builder fold = old.orElse(ManifestRegister.INITIAL).toBuilder();
            answers.clear();
            frames.forEach(record -> answers.add(take(partition, record.payload(), fold)));
            return Optional.of(fold.build());
        });
        for (int i = 0; i < frames.size(); i++) {
            if (answers.get(i) != Answer.SUCCESS) {
                refused.increment();
                LOG.warnf(
                        "System event %d of partition %d is answered %s (0x%02x)",
                        frames.get(i).seqno(), partition, answers.get(i), answers.get(i).status);
            }
        }
        return answers;
    }

    /** Makes up for events that history never got, from the publisher's own fold of them. */
    public void reconcile(int partition, PartitionCheckpoint state) {
        table.update(
                keyOf(partition),
                old -> old.orElse(ManifestRegister.INITIAL).getSeqno() > state.getManifestSeqno()
                                || !state.hasManifest()
                        ? old
                        : Optional.of(StoredManifest.newBuilder()
                                .setManifest(state.getManifest())
                                .setSeqno(state.getManifestSeqno())
                                .build()));
    }

    private static Answer take(int partition, byte[] bytes, StoredManifest.Builder fold) {
        SystemFrame frame;
        try {
            frame = SystemFrame.decode(bytes);
        } catch (MalformedException e) {
            return Answer.EINVAL;
        }
        if (frame.partition() != partition) {
            return Answer.KEY_ENOENT;
        }
        if (Long.compareUnsigned(frame.seqno(), fold.getSeqno()) <= 0) {
            return Answer.ERANGE;
        }
        fold.setManifest(Manifests.apply(fold.getManifest(), frame.event())).setSeqno(frame.seqno());
        return Answer.SUCCESS;
    }

    private static String keyOf(int partition) {
        return "partition-" + partition;
    }
}
