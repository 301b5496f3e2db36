package dev.kvstream.replay.archive;

import dev.kvstream.api.internal.PartitionInfo;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;

/** The gateways that wait for history to have some records. Each has at most one request waiting. Any thread may call it. */
public final class StoredWaiters {
    private static final long WAIT_MS = 1000;

    private record Waiter(long seqno, CompletableFuture<PartitionInfo> reached) {}

    private final Set<Waiter> waiters = ConcurrentHashMap.newKeySet();
    private volatile Runnable onWaiting = () -> {};
    private volatile PartitionInfo known = PartitionInfo.getDefaultInstance();

    /** What history has, as soon as its head has reached the seqno, or else after a second. */
    public CompletableFuture<PartitionInfo> watermark(long seqno) {
        Waiter waiter = new Waiter(seqno, new CompletableFuture<>());
        waiters.add(waiter);
        var unused = waiter.reached().whenComplete((info, failure) -> waiters.remove(waiter));
        wakeIfReached(waiter, known);
        onWaiting.run();
        return waiter.reached().completeOnTimeout(known, WAIT_MS, TimeUnit.MILLISECONDS);
    }

    /** The listener is told whenever somebody starts to wait. */
    void onWaiting(Runnable listener) {
        onWaiting = listener;
    }

    boolean isEmpty() {
        return waiters.isEmpty();
    }

    void advance(PartitionInfo info) {
        known = info;
        waiters.forEach(waiter -> wakeIfReached(waiter, info));
    }

    private static void wakeIfReached(Waiter waiter, PartitionInfo info) {
        if (info.getHeadSeqno() >= waiter.seqno()) {
            waiter.reached().complete(info);
        }
    }
}
