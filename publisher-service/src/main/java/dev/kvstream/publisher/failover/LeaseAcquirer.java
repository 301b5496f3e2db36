package dev.kvstream.publisher.failover;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.LeaseRequest;
import dev.kvstream.api.internal.LeaseResponse;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.PartitionLease;
import dev.kvstream.api.internal.Position;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.RoleMark;
import dev.kvstream.publisher.log.HistoryLog;
import dev.kvstream.publisher.log.LogFolder;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.service.error.ServiceException;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.Optional;
import java.util.function.LongSupplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Gets this publisher the lease and a log to write: at once in a folder that owns the partition, and otherwise after waiting
 * as a standby. It starts no thread and never sleeps. One thread calls {@link #step} until that returns an {@link Ownership}.
 */
public final class LeaseAcquirer {
    private static final Logger LOG = Logger.getLogger(LeaseAcquirer.class);
    private static final String HISTORY_DOWN = "Waiting for the history service: ";

    /** The right to append to a log. */
    public record Ownership(HeldLease heldLease, PartitionLog log) {}

    private enum Phase {
        /** The folder has not been looked at yet. */
        STARTING,
        /** The folder owned the partition when its publisher ended. */
        RESUMING,
        STANDBY,
        /** The lease is ours, and the log is not ready yet. */
        TAKING_OVER
    }

    private final LogFolder folder;
    private final RoleMark role;
    private final LeaseClient client;
    private final HistoryLog history;
    private final LogMirror mirror;
    private final boolean mayBeFirstOwner;
    private final LongSupplier nanoClock;
    private final LapseDetector lapse;

    private Phase phase = Phase.STARTING;
    private volatile @Nullable HeldLease heldLease;
    private long beatAtNanos;
    private long caughtUpNanos;
    private boolean copying;
    private String lastReport = "";

    /** A publisher that may not be the first owner waits until somebody else has held the lease. */
    public LeaseAcquirer(
            LogFolder folder,
            LeaseClient client,
            HistoryLog history,
            LogMirror mirror,
            boolean mayBeFirstOwner,
            LongSupplier nanoClock) {
        this.folder = folder;
        this.role = folder.role();
        this.client = client;
        this.history = history;
        this.mirror = mirror;
        this.mayBeFirstOwner = mayBeFirstOwner;
        this.nanoClock = nanoClock;
        this.lapse = new LapseDetector(client.beatInterval());
        this.beatAtNanos = nanoClock.getAsLong();
        this.caughtUpNanos = beatAtNanos - client.duration().toNanos();
    }

    /** The lease that must be renewed, from the grant of the lease on. Any thread may ask. */
    public @Nullable HeldLease heldLease() {
        return heldLease;
    }

    /** Whether the next step has work waiting for it. */
    public boolean isBusy() {
        return copying;
    }

    /** Does the next piece of work. It throws only when a retry cannot help. */
    public @Nullable Ownership step() throws IOException {
        copying = false;
        try {
            return switch (phase) {
                case STARTING -> start();
                case RESUMING -> resume();
                case STANDBY -> standBy();
                case TAKING_OVER -> takeOver();
            };
        } catch (ServiceException e) {
            lapse.onFailure();
            if (!lastReport.startsWith(HISTORY_DOWN)) {
                report(HISTORY_DOWN + e.getMessage());
            }
            return null;
        }
    }

    /** Becomes a standby after the loss of the lease. Nothing may append to the log any more. */
    public void stepDown(HeldLease.Loss loss, @Nullable PartitionLog log) throws IOException {
        if (loss.foreignLog()) {
            throw new IOException(
                    "the ring is fenced: " + loss.cause() + ". Give the publisher the history that the ring "
                            + "belongs to, or delete " + folder.files().ring());
        }
        LOG.warnf(
                "This publisher is fenced, and becomes a standby: %s. What history lacks of its ring is lost",
                loss.cause());
        mirror.adopt(log);
        if (log != null && log.isOldCopy()) {
            mirror.discard();
        }
        enterStandby();
    }

    /** Tells the owner not to count on this standby, and closes its copy of the log. */
    public void withdraw() {
        if (phase == Phase.STANDBY) {
            try {
                client.send(LeaseClient.request(LeaseRequest.Action.LEAVE));
            } catch (ServiceException e) {
                LOG.debug("The owner will notice by itself that its standby has gone", e);
            }
        }
        Optional.ofNullable(mirror.detach()).ifPresent(PartitionLog::close);
    }

    private @Nullable Ownership start() throws IOException {
        boolean wasOwner = !role.isStandby()
                && (role.term() > 0 || Files.exists(folder.files().ring()));
        if (wasOwner) {
            // Renewals begin now, since reopening a large ring can take longer than the lease lasts.
            heldLease = new HeldLease(client, role, role.term(), nanoClock);
        }
        mirror.adopt(folder.reopen());
        if (wasOwner) {
            phase = Phase.RESUMING;
        } else {
            enterStandby();
        }
        return step();
    }

    /** An owner with a whole ring does not wait for history, which may be down for everybody. */
    private @Nullable Ownership resume() throws IOException {
        HeldLease resumed = requireNonNull(heldLease);
        PartitionLog log = mirror.log();
        if (log != null) {
            resumed.writeTo(log);
        }
        resumed.renew();
        if (resumed.loss().isDone()) {
            stepDown(resumed.loss().join(), log);
            return null;
        }
        // The folder's mark says standby if its publisher may have released the lease.
        if (role.isStandby() && !resumed.isConfirmed()) {
            return null;
        }
        return own(resumed, log == null ? startEpoch() : log);
    }

    private @Nullable Ownership standBy() throws IOException {
        LeaseResponse seen = observe();
        PartitionLease lease = seen.getLease();
        boolean outdated = client.holds(lease) && lease.getTerm() < client.highestTerm();
        if (outdated || mayClaim(lease, seen.getInfo())) {
            lease = client.send(LeaseClient.request(LeaseRequest.Action.CLAIM).setRevision(lease.getRevision()))
                    .getLease();
        }
        if (client.holds(lease)) {
            heldLease = new HeldLease(client, role, lease.getTerm(), nanoClock);
            phase = lease.getTerm() == role.term() && isCurrent(seen.getInfo()) ? Phase.RESUMING : Phase.TAKING_OVER;
            return step();
        }
        report(
                lease.getHolder() == 0
                        ? "Waiting as a standby for the partition's first owner"
                        : "Waiting as a standby: another publisher owns the partition, in term " + lease.getTerm());
        if (mirror.follow(seen.getInfo())) {
            caughtUpNanos = nanoClock.getAsLong();
            mirror.maintain();
        } else {
            copying = mirror.log() != null;
        }
        return null;
    }

    private LeaseResponse observe() {
        long now = nanoClock.getAsLong();
        if (now - beatAtNanos < 0) {
            return client.send(LeaseClient.request(LeaseRequest.Action.OBSERVE));
        }
        PartitionLog copy = mirror.log();
        boolean ready = copy != null
                && copy.hasReplayService()
                && now - caughtUpNanos < client.duration().toNanos();
        LeaseResponse seen =
                client.send(LeaseClient.request(LeaseRequest.Action.WAIT).setReady(ready));
        beatAtNanos = now + client.beatInterval().toNanos();
        lapse.onBeat(seen.getLease(), nanoClock.getAsLong());
        return seen;
    }

    private boolean mayClaim(PartitionLease lease, PartitionInfo info) {
        if (lease.getHolder() != 0) {
            return lease.getReleased()
                    || (!client.holds(lease) && lapse.hasLapsed(lease, Duration.ofMillis(lease.getDurationMs())));
        }
        if (client.highestTerm() == 0 && (!mayBeFirstOwner || (info.getEpochsCount() == 0 && mirror.log() == null))) {
            return mayBeFirstOwner;
        }
        // There may be an owner that history has not heard from yet, as after an upgrade or the loss of history.
        return lapse.hasLapsed(lease, client.duration());
    }

    private @Nullable Ownership takeOver() throws IOException {
        HeldLease granted = requireNonNull(heldLease);
        LeaseResponse seen = client.send(LeaseClient.request(LeaseRequest.Action.OBSERVE));
        if (!client.holds(seen.getLease()) || granted.loss().isDone()) {
            enterStandby();
            return null;
        }
        PartitionInfo info = seen.getInfo();
        Position handover = seen.getLease().getHandover();
        // A folder that has owned this term already may have appended after the handover.
        if (seen.getLease().hasHandover() && role.term() != granted.term() && handover.equals(endOf(info))) {
            boolean caughtUp = mirror.follow(info);
            PartitionLog copy = mirror.log();
            if (copy != null && !caughtUp) {
                copying = true;
                return null;
            }
            if (copy != null && copy.state().seqno() == handover.getSeqno()) {
                LOG.infof("Taking over at seqno %d, where the last owner stopped", handover.getSeqno());
                return own(granted, copy);
            }
        }
        return own(granted, startEpoch());
    }

    private PartitionLog startEpoch() throws IOException {
        PartitionLog log = mirror.startEpoch(folder.openEpoch(history));
        LOG.infof(
                "Opened epoch %s at seqno %d",
                FailoverLog.format(log.ring().epoch()), log.ring().firstSeqno());
        return log;
    }

    private Ownership own(HeldLease held, PartitionLog log) {
        mirror.adopt(null);
        held.writeTo(log);
        held.recordInFolder();
        lastReport = "";
        return new Ownership(held, log);
    }

    private void enterStandby() {
        heldLease = null;
        role.becomeStandby();
        lapse.onFailure();
        phase = Phase.STANDBY;
    }

    /** Whether the folder's log is of history's present epoch. */
    private boolean isCurrent(PartitionInfo info) {
        PartitionLog log = mirror.log();
        return log != null && log.ring().epoch() == endOf(info).getEpoch();
    }

    private static Position endOf(PartitionInfo info) {
        return info.getEpochsCount() == 0
                ? Position.getDefaultInstance()
                : new FailoverLog(info.getEpochsList()).positionAt(info.getHeadSeqno());
    }

    /** Logs what the publisher waits for, whenever that changes. */
    private void report(String status) {
        if (!status.equals(lastReport)) {
            lastReport = status;
            LOG.info(status);
        }
    }
}
