package dev.kvstream.replay.archive;

import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.Stored;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.service.Refusals;
import io.grpc.Status;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;

/** Publishes that wait to be in history. */
public final class StoredWaiters {
    private static final int MAX_WAITING = 100_000;

    private record Waiter(long lastSeqno, CompletableFuture<PartitionInfo> settled) {}

    private final HistoryClient history;
    private final Set<Waiter> waiters = ConcurrentHashMap.newKeySet();
    private volatile PartitionInfo known = PartitionInfo.getDefaultInstance();

    public StoredWaiters(HistoryClient history) {
        this.history = history;
    }

    /** Completes once history holds the receipt's records, and fails with DATA_LOSS once it never will. */
    public CompletableFuture<Stored> await(Receipt receipt) {
        if (waiters.size() >= MAX_WAITING) {
            throw Refusals.refuse(Status.RESOURCE_EXHAUSTED, MAX_WAITING + " publishes are waiting for history");
        }
        Waiter waiter = new Waiter(receipt.getLastSeqno(), new CompletableFuture<>());
        waiters.add(waiter);
        settleIfPassed(waiter, known);
        CompletableFuture<Stored> result = waiter.settled().thenCompose(info -> judge(receipt, info));
        var unused = result.whenComplete((stored, failure) -> waiters.remove(waiter));
        return result;
    }

    boolean isEmpty() {
        return waiters.isEmpty();
    }

    void advance(PartitionInfo info) {
        known = info;
        waiters.forEach(waiter -> settleIfPassed(waiter, info));
    }

    private static void settleIfPassed(Waiter waiter, PartitionInfo info) {
        if (info.getHeadSeqno() >= waiter.lastSeqno()) {
            waiter.settled().complete(info);
        }
    }

    private CompletableFuture<Stored> judge(Receipt receipt, PartitionInfo info) {
        boolean survived = new FailoverLog(info.getEpochsList())
                .find(receipt.getEpoch())
                .filter(epoch -> !epoch.hasLastSeqno() || receipt.getLastSeqno() <= epoch.getLastSeqno())
                .isPresent();
        if (!survived) {
            throw Refusals.refuse(Status.DATA_LOSS, "The events were lost with the ring before history had them");
        }
        if (receipt.getFirstSeqno() > info.getLastOverwrite().getLastSeqno()) {
            return CompletableFuture.completedFuture(Stored.getDefaultInstance());
        }
        return history.findGap(receipt.getFirstSeqno(), receipt.getLastSeqno()).thenApply(found -> {
            if (found.hasGap()) {
                throw Refusals.refuse(
                        Status.DATA_LOSS,
                        "The events were overwritten in the ring before history had them. Send them again under another idempotency key, or none");
            }
            return Stored.getDefaultInstance();
        });
    }
}
