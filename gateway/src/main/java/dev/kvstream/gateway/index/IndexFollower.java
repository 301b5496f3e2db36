package dev.kvstream.gateway.index;

import dev.kvstream.api.internal.IndexRequest;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.grpc.Pull;
import java.time.Duration;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Keeps one partition's table up to date, on a thread of its own: from a dump, by updates, and from a dump again if they expire. */
final class IndexFollower implements Runnable {
    private static final Logger LOG = Logger.getLogger(IndexFollower.class);
    private static final long RETRY_MS = 100;

    /** Well within the time after which a table that has heard nothing counts as behind. */
    private static final int WAIT_MS = 500;

    private static final long BUSY_RECORDS = 256;
    private static final int SMALL_UPDATE_BYTES = 1 << 20;
    private static final long BUSY_PAUSE_MS = 40;

    private static final Duration DUMP_LIMIT = Duration.ofMinutes(2);

    /** How the table stands with its partition. */
    private enum Phase {
        /** The partition has not been asked yet, or its first dump is being read. */
        STARTING,
        FOLLOWING,
        /** The table, if there is one, cannot be continued, and answers until a dump replaces it. */
        REBUILDING,
        /** The partition does not answer, and the table can be continued if it comes back with the same state. */
        INTERRUPTED
    }

    private record Waiter(long seqno, CompletableFuture<Boolean> reached) {}

    final int partition;
    private final Backend backend;
    private final IndexRequest commonFields;
    private final Semaphore rebuildTurn;
    private final Set<Waiter> waiters = ConcurrentHashMap.newKeySet();
    private volatile @Nullable PartitionIndex index;
    private volatile Phase phase = Phase.STARTING;
    private boolean failureLogged;

    /** The followers take turns to load, so that the heap holds an old and a new table of only one partition at a time. */
    IndexFollower(Backend backend, int partition, IndexRequest commonFields, Semaphore rebuildTurn) {
        this.rebuildTurn = rebuildTurn;
        this.backend = backend;
        this.partition = partition;
        this.commonFields = commonFields;
    }

    /** Null until a dump has been read. */
    @Nullable
    PartitionIndex index() {
        return index;
    }

    boolean isFollowing() {
        return phase == Phase.FOLLOWING;
    }

    /** Whether it has its first table, or has found that it cannot get one now. */
    boolean hasStarted() {
        return phase != Phase.STARTING;
    }

    void addTo(GatewayStats.Builder stats) {
        PartitionIndex current = index;
        IndexUpdate last = current == null ? IndexUpdate.getDefaultInstance() : current.lastUpdate();
        long lag = Math.max(
                isFollowing() ? 0 : 1, last.getHeadSeqno() - last.getPosition().getSeqno());
        stats.setIndexEntries(stats.getIndexEntries() + (current == null ? 0 : current.size()))
                .setIndexLag(stats.getIndexLag() + lag)
                .setIndexEvicted(stats.getIndexEvicted() + last.getEvicted());
    }

    /** Completes with whether the table has seen that seqno in time. */
    CompletableFuture<Boolean> await(long seqno, Duration limit) {
        Waiter waiter = new Waiter(seqno, new CompletableFuture<>());
        waiters.add(waiter);
        wake(waiter);
        var unused = waiter.reached().whenComplete((reached, failure) -> waiters.remove(waiter));
        return waiter.reached().completeOnTimeout(false, limit.toMillis(), TimeUnit.MILLISECONDS);
    }

    @Override
    public void run() {
        while (!Thread.currentThread().isInterrupted()) {
            try {
                step();
                waiters.forEach(this::wake);
            } catch (ExecutionException e) {
                fail(e, index == null || phase == Phase.REBUILDING ? Phase.REBUILDING : Phase.INTERRUPTED);
            } catch (RuntimeException e) {
                fail(e, Phase.REBUILDING);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private void step() throws ExecutionException, InterruptedException {
        PartitionIndex current = index;
        if (current == null) {
            install(build(0));
        } else if (phase == Phase.REBUILDING) {
            rebuildTurn.acquire();
            try {
                install(build(current.lastUpdate().getPosition().getSeqno()));
            } finally {
                rebuildTurn.release();
            }
        } else {
            IndexRequest request = current.nextRequest()
                    .mergeFrom(commonFields)
                    .setWaitMs(isFollowing() ? WAIT_MS : 0)
                    .build();
            long askedNanos = System.nanoTime();
            IndexUpdate update = backend.feed(partition).indexUpdate(request).get();
            if (update.getExpired()) {
                phase = Phase.REBUILDING;
                return;
            }
            current.apply(withDelay(update, askedNanos));
            pauseIfPartitionIsBusy(update);
        }
        phase = Phase.FOLLOWING;
        failureLogged = false;
    }

    /** A partition with a backlog has a small update every few milliseconds. Fewer, larger ones leave it more time to fold. */
    private void pauseIfPartitionIsBusy(IndexUpdate update) {
        if (update.getHeadSeqno() - update.getPosition().getSeqno() > BUSY_RECORDS
                && update.getSerializedSize() < SMALL_UPDATE_BYTES
                && waiters.isEmpty()) {
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(BUSY_PAUSE_MS));
        }
    }

    private void install(PartitionIndex built) {
        index = built;
        backend.markReached();
    }

    private PartitionIndex build(long minSeqno) throws ExecutionException, InterruptedException {
        IndexRequest request = commonFields.toBuilder().setMinSeqno(minSeqno).build();
        long askedNanos = System.nanoTime();
        try (Pull<IndexUpdate> parts = Pull.from(backend.replay(partition, DUMP_LIMIT)::dumpIndex, request)) {
            PartitionIndex built =
                    new PartitionIndex(withDelay(parts.next().get().orElseThrow(), askedNanos), System::nanoTime);
            for (Optional<IndexUpdate> part = parts.next().get();
                    part.isPresent();
                    part = parts.next().get()) {
                built.load(part.get());
            }
            return built;
        }
    }

    /** An answer that came late may have been old on arrival, as it is after the gateway has been paused. */
    private static IndexUpdate withDelay(IndexUpdate update, long askedNanos) {
        long lateMs = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - askedNanos) - WAIT_MS;
        return lateMs <= 0
                ? update
                : update.toBuilder().setBehindMs(update.getBehindMs() + lateMs).build();
    }

    private void fail(Exception failure, Phase next) {
        if (!failureLogged && index != null) {
            LOG.warnf("The table of partition %d waits: %s", partition, Failures.describe(failure));
            failureLogged = true;
        }
        // A partition that is only busy with other gateways will answer soon.
        boolean busy = Failures.codeOf(failure) == ErrorCode.RESOURCE_EXHAUSTED;
        phase = busy && phase == Phase.STARTING ? phase : next;
        LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(RETRY_MS));
    }

    private void wake(Waiter waiter) {
        PartitionIndex current = index;
        if (current != null && current.lastUpdate().getPosition().getSeqno() >= waiter.seqno()) {
            waiter.reached().complete(true);
        }
    }
}
