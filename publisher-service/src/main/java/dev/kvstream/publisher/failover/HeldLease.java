package dev.kvstream.publisher.failover;

import dev.kvstream.api.internal.LeaseRequest;
import dev.kvstream.api.internal.LeaseResponse;
import dev.kvstream.api.internal.PartitionLease;
import dev.kvstream.api.internal.Position;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.RoleMark;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.service.error.ServiceException;
import java.util.concurrent.CompletableFuture;
import java.util.function.LongSupplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** One period in which this publisher holds the lease. Any thread may use it. */
public final class HeldLease {
    private static final Logger LOG = Logger.getLogger(HeldLease.class);

    /**
     * Why the lease was lost.
     *
     * @param foreignLog whether history does not know the ring's epoch, so that the ring is not this history's to replace
     */
    public record Loss(String cause, boolean foreignLog) {}

    private final LeaseClient client;
    private final RoleMark role;
    private final LongSupplier nanoClock;
    private final CompletableFuture<Loss> loss = new CompletableFuture<>();
    private volatile @Nullable PartitionLog log;
    private volatile long term;
    private volatile boolean confirmed;
    private volatile boolean standbyReady;
    private volatile long attemptedNanos;
    private volatile boolean checkingAfterPause;
    private PartitionLease lease = PartitionLease.getDefaultInstance();
    private long standbySeenNanos;
    private boolean releasing;

    HeldLease(LeaseClient client, RoleMark role, long term, LongSupplier nanoClock) {
        this.client = client;
        this.role = role;
        this.term = term;
        this.nanoClock = nanoClock;
        this.attemptedNanos = nanoClock.getAsLong();
        this.standbySeenNanos = nanoClock.getAsLong() - client.duration().toNanos();
    }

    public long term() {
        return term;
    }

    /** Whether history granted the last renewal. */
    public boolean isConfirmed() {
        return confirmed;
    }

    public boolean hasReadyStandby() {
        return standbyReady;
    }

    /** Whether the process has been paused for so long that it may have been replaced, and has not asked history since. */
    public boolean mayHaveLapsed() {
        return loss.isDone() || isRenewalOverdue() || checkingAfterPause;
    }

    /** Completes when the publisher must stop writing: the lease is another's, or history will not take its ring. */
    public CompletableFuture<Loss> loss() {
        return loss;
    }

    /** A gateway may reach both owners while the old one cannot reach history. */
    public void hearOf(long otherTerm) {
        if (otherTerm > Math.max(1, term)) {
            client.hearOf(otherTerm);
            loss.complete(new Loss("a gateway has seen another owner, in term " + otherTerm, false));
        }
    }

    /** Renews the lease. While history does not answer, the publisher remains the owner. */
    public synchronized void renew() {
        if (releasing || loss.isDone()) {
            return;
        }
        checkingAfterPause = isRenewalOverdue();
        attemptedNanos = nanoClock.getAsLong();
        PartitionLog written = log;
        try {
            accept(client.send(LeaseClient.request(LeaseRequest.Action.RENEW).setPosition(endOf(written))), written);
        } catch (ServiceException e) {
            if (confirmed) {
                LOG.warnf("The lease cannot be renewed, and the partition carries on: %s", e.getMessage());
            }
            confirmed = false;
            standbyReady = false;
        }
        checkingAfterPause = false;
    }

    /** From now on, each renewal reports the ring's end and checks its epoch. */
    void writeTo(PartitionLog written) {
        log = written;
    }

    /** Marks the folder as the owner's. */
    void recordInFolder() {
        synchronized (role) {
            role.becomeOwner(term);
        }
    }

    /** Gives the lease up for a standby to claim at once. History refuses unless it has the whole ring. */
    synchronized boolean release() {
        renew();
        if (!confirmed) {
            return false;
        }
        releasing = true;
        // Once the lease may have been released, a restart must not append without asking history.
        role.becomeStandby();
        PartitionLease after = client.send(LeaseClient.request(LeaseRequest.Action.RELEASE)
                        .setRevision(lease.getRevision())
                        .setPosition(endOf(log)))
                .getLease();
        return !client.holds(after);
    }

    /** An attempt takes at most half of the lease, even when history hangs. */
    private boolean isRenewalOverdue() {
        return nanoClock.getAsLong() - attemptedNanos > client.duration().toNanos() / 4 * 3;
    }

    private void accept(LeaseResponse response, @Nullable PartitionLog written) {
        FailoverLog epochs = new FailoverLog(response.getInfo().getEpochsList());
        PartitionLease latest = response.getLease();
        boolean comparable = written != null && !epochs.epochs().isEmpty();
        long epoch = endOf(written).getEpoch();
        confirmed = false;
        if (comparable && epochs.find(epoch).isEmpty()) {
            loss.complete(new Loss("history does not know its epoch, " + FailoverLog.format(epoch), true));
        } else if (!client.holds(latest)) {
            loss.complete(new Loss("another publisher has the lease, in term " + latest.getTerm(), false));
        } else if (comparable && epochs.current().getId() != epoch) {
            loss.complete(new Loss("history has closed its epoch, " + FailoverLog.format(epoch), false));
        } else if (written != null && written.isOldCopy() && standbyReady) {
            loss.complete(new Loss("its ring is an old copy, which history is ahead of", false));
        } else {
            noteRenewal(latest);
        }
    }

    private void noteRenewal(PartitionLease latest) {
        long now = nanoClock.getAsLong();
        if (lease.getRevision() != 0 && latest.getStandbyBeats() != lease.getStandbyBeats()) {
            standbySeenNanos = now;
        }
        standbyReady = latest.getStandbyReady()
                && now - standbySeenNanos < client.duration().toNanos();
        lease = latest;
        confirmed = true;
        if (term == 0 && !loss.isDone()) {
            term = latest.getTerm();
            recordInFolder();
        }
    }

    private static Position endOf(@Nullable PartitionLog written) {
        return written == null
                ? Position.getDefaultInstance()
                : Position.newBuilder()
                        .setEpoch(written.ring().epoch())
                        .setSeqno(written.ring().headSeqno())
                        .build();
    }
}
