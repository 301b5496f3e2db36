package dev.kvstream.gateway.index;

import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.gateway.Backend;
import dev.kvstream.service.Calls;
import dev.kvstream.service.Pull;
import java.time.Duration;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Keeps one partition's index up to date, on a thread of its own: a snapshot, then the log, and a snapshot again after any gap. */
final class IndexFollower implements Runnable {
    private static final Logger LOG = Logger.getLogger(IndexFollower.class);
    private static final long RETRY_MS = 200;
    private static final int WAIT_MS = 2000;
    private static final int PAGE_BYTES = 1 << 20;
    private static final Duration SNAPSHOT_LIMIT = Duration.ofMinutes(10);

    private record Waiter(long seqno, CompletableFuture<Boolean> reached) {}

    final int partition;

    private final Backend backend;
    private final long capacity;
    private final Set<Waiter> waiters = ConcurrentHashMap.newKeySet();
    private volatile @Nullable PartitionIndex index;
    private volatile boolean caughtUp;
    private volatile boolean failing;
    private volatile long lag;
    private final AtomicLong evictedBefore = new AtomicLong();
    private boolean whole;

    IndexFollower(Backend backend, int partition, long capacity) {
        this.backend = backend;
        this.partition = partition;
        this.capacity = capacity;
    }

    /** Null until it has caught up with the log once, or has a snapshot and cannot reach the log. */
    @Nullable
    PartitionIndex index() {
        return caughtUp || failing ? index : null;
    }

    /** Whether it cannot follow the log at present. */
    boolean isFailing() {
        return failing;
    }

    void addTo(GatewayStats.Builder stats) {
        PartitionIndex current = index;
        if (current != null) {
            stats.setIndexEntries(stats.getIndexEntries() + current.size())
                    .setIndexLag(stats.getIndexLag() + lag)
                    .setIndexEvicted(stats.getIndexEvicted() + evictedBefore.get() + current.evicted());
        }
    }

    /** Completes with whether the index has seen that seqno in time. */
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
                failing = false;
                waiters.forEach(this::wake);
            } catch (ExecutionException | RuntimeException e) {
                if (!failing && caughtUp) {
                    LOG.warnf("The index of partition %d waits: %s", partition, Calls.describe(e));
                }
                failing = true;
                whole &= Calls.isPassing(e);
                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(RETRY_MS));
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private void step() throws ExecutionException, InterruptedException {
        PartitionIndex current = index;
        if (current == null || !whole) {
            PartitionIndex rebuilt = build();
            evictedBefore.addAndGet(current == null ? 0 : current.evicted());
            index = rebuilt;
            whole = true;
            return;
        }
        LogReadResponse page = backend.read(
                        partition,
                        LogReadRequest.newBuilder()
                                .setAfter(current.position())
                                .setEverything(true)
                                .setMaxBytes(PAGE_BYTES)
                                .setWaitMs(caughtUp && !failing ? WAIT_MS : 0)
                                .build())
                .get();
        if (page.hasReset()
                || page.getGapsCount() > 0
                || page.getRecordsCount()
                        < page.getThrough().getSeqno() - current.position().getSeqno()) {
            whole = false;
            return;
        }
        page.getRecordsList()
                .forEach(record -> current.apply(record, page.getThrough().getEpoch()));
        lag = page.getHeadSeqno() - page.getThrough().getSeqno();
        if (lag <= 0) {
            caughtUp = true;
        }
    }

    /** The old index goes on answering meanwhile. */
    private PartitionIndex build() throws ExecutionException, InterruptedException {
        try (Pull<SnapshotPart> parts = Pull.from(
                backend.history(SNAPSHOT_LIMIT)::snapshot,
                SnapshotRequest.newBuilder().setPartition(partition).build())) {
            PartitionIndex built = new PartitionIndex(
                    capacity, parts.next().get().orElseThrow().getHeader());
            for (Optional<SnapshotPart> part = parts.next().get();
                    part.isPresent();
                    part = parts.next().get()) {
                built.load(part.get().getBatch());
            }
            return built;
        }
    }

    private void wake(Waiter waiter) {
        PartitionIndex current = index();
        if (current != null && current.position().getSeqno() >= waiter.seqno()) {
            waiter.reached().complete(true);
        }
    }
}
