package dev.kvstream.replay.archive;

import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.Stored;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;

/** The gateways that wait for history to have some records. */
public final class StoredWaiters {
    private static final int MAX_WAITING = 100_000;
    private static final long WATERMARK_WAIT_MS = 1000;

    private record Waiter(long lastSeqno, CompletableFuture<PartitionInfo> settled) {}

    private final HistoryClient history;
    private final Set<Waiter> waiters = ConcurrentHashMap.newKeySet();
    private volatile Runnable onWaiting = () -> {};
    private volatile PartitionInfo known = PartitionInfo.getDefaultInstance();

    public StoredWaiters(HistoryClient history) {
        this.history = history;
    }

    /** Completes once history holds the receipt's records, and fails with DATA_LOSS once it never will. */
    public CompletableFuture<Stored> await(Receipt receipt) {
        CompletableFuture<PartitionInfo> reached = reach(receipt.getLastSeqno());
        CompletableFuture<Stored> result = reached.thenCompose(info -> judge(receipt, info));
        var unused = result.whenComplete((stored, failure) -> reached.cancel(false));
        return result;
    }

    /** What history has, as soon as its head has reached the seqno, or else after a second. */
    public CompletableFuture<PartitionInfo> watermark(long seqno) {
        return reach(seqno).completeOnTimeout(known, WATERMARK_WAIT_MS, TimeUnit.MILLISECONDS);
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
        waiters.forEach(waiter -> settleIfPassed(waiter, info));
    }

    private CompletableFuture<PartitionInfo> reach(long seqno) {
        if (waiters.size() >= MAX_WAITING) {
            throw new RefusedException(ErrorCode.RESOURCE_EXHAUSTED, MAX_WAITING + " calls are waiting for history");
        }
        Waiter waiter = new Waiter(seqno, new CompletableFuture<>());
        waiters.add(waiter);
        var unused = waiter.settled().whenComplete((info, failure) -> waiters.remove(waiter));
        settleIfPassed(waiter, known);
        onWaiting.run();
        return waiter.settled();
    }

    private static void settleIfPassed(Waiter waiter, PartitionInfo info) {
        if (info.getHeadSeqno() >= waiter.lastSeqno()) {
            waiter.settled().complete(info);
        }
    }

    private CompletableFuture<Stored> judge(Receipt receipt, PartitionInfo info) {
        if (!new FailoverLog(info.getEpochsList()).survived(receipt)) {
            throw new RefusedException(
                    ErrorCode.DATA_LOSS, "The events were lost with the ring before history had them");
        }
        if (receipt.getFirstSeqno() > info.getLastOverwrite().getLastSeqno()) {
            return CompletableFuture.completedFuture(Stored.getDefaultInstance());
        }
        return history.findGap(receipt.getFirstSeqno(), receipt.getLastSeqno()).thenApply(found -> {
            if (found.hasGap()) {
                throw new RefusedException(
                        ErrorCode.DATA_LOSS,
                        "The events were overwritten in the ring before history had them. Send them again under another idempotency key, or none");
            }
            return Stored.getDefaultInstance();
        });
    }
}
