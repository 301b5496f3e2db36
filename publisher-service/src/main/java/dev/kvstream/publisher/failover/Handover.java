package dev.kvstream.publisher.failover;

import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.TokenHasher;
import dev.kvstream.log.archive.AppendReader;
import dev.kvstream.publisher.log.HistoryLog;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.service.error.ServiceException;
import org.jboss.logging.Logger;

/** A planned stop's last step: it gets the whole log into history and releases the lease, so that the epoch goes on. */
public final class Handover {
    private static final Logger LOG = Logger.getLogger(Handover.class);

    private Handover() {}

    /**
     * Returns whether the lease was released. Nothing may append to the log any more. The publisher stores the log's last
     * records itself, since the replay service may have been stopped first.
     */
    public static boolean attempt(LeaseAcquirer.Ownership ownership, HistoryLog history, HashKey hashKey) {
        HeldLease heldLease = ownership.heldLease();
        PartitionLog log = ownership.log();
        if (!heldLease.hasReadyStandby() || log.isOldCopy()) {
            return false;
        }
        try {
            // A standby that is stopping too has said so by now.
            heldLease.renew();
            boolean released = heldLease.hasReadyStandby() && archiveRest(log, history, hashKey) && heldLease.release();
            if (released) {
                LOG.infof("Handed the partition over at seqno %d", log.state().seqno());
            }
            return released;
        } catch (ServiceException e) {
            LOG.warnf("The partition is not handed over, so its standby must wait for the lease: %s", e.getMessage());
            return false;
        }
    }

    private static boolean archiveRest(PartitionLog log, HistoryLog history, HashKey hashKey) {
        AppendReader reader = new AppendReader(new TokenHasher(hashKey)::hash);
        long head = log.state().seqno();
        long archived = log.archivedSeqno();
        while (archived < head) {
            archived = history.append(reader.read(
                            log.ring(), archived + 1, head, streams -> AppendReader.retentionOf(streams, log.state()))
                    .request());
        }
        return archived == head;
    }
}
