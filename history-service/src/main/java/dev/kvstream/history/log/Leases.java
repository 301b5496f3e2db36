package dev.kvstream.history.log;

import dev.kvstream.api.internal.LeaseRequest;
import dev.kvstream.api.internal.LeaseResponse;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.PartitionLease;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Table;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.Optional;

/**
 * The rules for partitions' leases. Each change is a compare-and-set, and none reads a clock, so any number of replicas can
 * make them. A lease is kept apart from its partition's head, so that renewals and appends never have to try again for one
 * another.
 */
public final class Leases {
    private final Table<PartitionLease> table;
    private final Heads heads;

    public Leases(HistoryStore store) {
        this.table = store.leases();
        this.heads = new Heads(store);
    }

    /** The partition's head in the answer is no older than the lease. */
    public LeaseResponse exchange(LeaseRequest request) {
        PartitionLease lease = table.update(Integer.toString(request.getPartition()), old -> {
                    PartitionLease before = old.orElse(PartitionLease.getDefaultInstance());
                    PartitionLease after = change(before, request);
                    return after.equals(before) ? old : Optional.of(after);
                })
                .orElse(PartitionLease.getDefaultInstance());
        return LeaseResponse.newBuilder()
                .setLease(lease)
                .setInfo(heads.get(request.getPartition()))
                .build();
    }

    /** Returns the lease, unless it is another's. */
    PartitionLease requireHolder(int partition, long holder) {
        PartitionLease lease = table.get(Integer.toString(partition)).orElse(PartitionLease.getDefaultInstance());
        if (lease.getHolder() != 0 && lease.getHolder() != holder) {
            throw new RefusedException(
                    ErrorCode.ABORTED, "another publisher holds the lease, in term " + lease.getTerm());
        }
        return lease;
    }

    private PartitionLease change(PartitionLease lease, LeaseRequest request) {
        boolean holds = lease.getHolder() == request.getHolder() && !lease.getReleased();
        return switch (request.getAction()) {
            case OBSERVE -> lease;
            case WAIT ->
                lease.toBuilder()
                        .setStandbyBeats(lease.getStandbyBeats() + 1)
                        .setStandbyReady(request.getReady())
                        .build();
            case LEAVE -> lease.toBuilder().setStandbyReady(false).build();
            case CLAIM -> lease.getRevision() == request.getRevision() ? claim(lease, request) : lease;
            case RENEW -> holds || lease.getHolder() == 0 ? renew(lease, request) : lease;
            case RELEASE ->
                holds && lease.getRevision() == request.getRevision() && isEndOfLog(request)
                        ? release(lease, request)
                        : lease;
            case UNRECOGNIZED -> throw new RefusedException(ErrorCode.INVALID_ARGUMENT, "action: is not known");
        };
    }

    private boolean isEndOfLog(LeaseRequest request) {
        PartitionInfo info = heads.get(request.getPartition());
        return info.getEpochsCount() > 0
                && new FailoverLog(info.getEpochsList())
                        .positionAt(info.getHeadSeqno())
                        .equals(request.getPosition());
    }

    private static PartitionLease claim(PartitionLease lease, LeaseRequest request) {
        PartitionLease.Builder claimed = renew(lease, request).toBuilder()
                .setTerm(Math.max(lease.getTerm(), request.getTerm()) + 1)
                .setReleased(false)
                .setStandbyReady(false);
        // An owner that lapsed after a handover may have appended records that history lacks.
        return (lease.getReleased() ? claimed : claimed.clearHandover()).build();
    }

    private static PartitionLease renew(PartitionLease lease, LeaseRequest request) {
        return lease.toBuilder()
                .setHolder(request.getHolder())
                .setTerm(lease.getHolder() == 0 ? Math.max(1, request.getTerm()) : lease.getTerm())
                .setRevision(lease.getRevision() + 1)
                .setDurationMs(request.getDurationMs())
                .setReported(lease.getReported() || request.getPosition().getEpoch() != 0)
                .setReachedSeqno(
                        Math.max(lease.getReachedSeqno(), request.getPosition().getSeqno()))
                .build();
    }

    private static PartitionLease release(PartitionLease lease, LeaseRequest request) {
        return lease.toBuilder()
                .setRevision(lease.getRevision() + 1)
                .setReleased(true)
                .setHandover(request.getPosition())
                .build();
    }
}
