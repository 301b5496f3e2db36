package dev.kvstream.gateway.backend;

import dev.kvstream.api.internal.FindGapRequest;
import dev.kvstream.api.internal.FindGapResponse;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.LongFunction;

/**
 * Holds the publishes that wait for history, and releases them as the partition's stored watermark passes them. However
 * many wait, one request for the watermark is outstanding. It is made again if the replay service restarts.
 */
public final class StoredWatermark {
    private static final int MAX_WAITING = 100_000;
    private static final Duration RETRY = Duration.ofMillis(100);

    private record Waiter(Receipt receipt, long deadlineNanos, CompletableFuture<Receipt> stored) {}

    private final LongFunction<CompletableFuture<PartitionInfo>> watermarks;
    private final Function<FindGapRequest, CompletableFuture<FindGapResponse>> gaps;
    private final Queue<Waiter> waiters = new PriorityQueue<>(
            Comparator.comparingLong(waiter -> waiter.receipt().getLastSeqno()));
    private boolean asking;

    /**
     * @param watermarks gives what history has, once it has reached a seqno or a moment has passed
     * @param gaps asks history for a gap among some seqnos
     */
    StoredWatermark(
            LongFunction<CompletableFuture<PartitionInfo>> watermarks,
            Function<FindGapRequest, CompletableFuture<FindGapResponse>> gaps) {
        this.watermarks = watermarks;
        this.gaps = gaps;
    }

    /** Completes once history holds the records. It fails with DATA_LOSS once history never will, and at the deadline. */
    public CompletableFuture<Receipt> await(Receipt receipt, long deadlineNanos) {
        Waiter waiter = new Waiter(receipt, deadlineNanos, new CompletableFuture<>());
        synchronized (this) {
            if (waiters.size() >= MAX_WAITING) {
                return CompletableFuture.failedFuture(new ServiceException(
                        ErrorCode.RESOURCE_EXHAUSTED, MAX_WAITING + " publishes are waiting for history"));
            }
            waiters.add(waiter);
            if (asking) {
                return waiter.stored();
            }
            asking = true;
        }
        ask();
        return waiter.stored();
    }

    void checkDeadlines(long nowNanos) {
        List<Waiter> overdue = new ArrayList<>();
        synchronized (this) {
            waiters.removeIf(waiter -> waiter.deadlineNanos() - nowNanos <= 0 && overdue.add(waiter));
        }
        overdue.forEach(waiter -> waiter.stored()
                .completeExceptionally(
                        new ServiceException(ErrorCode.DEADLINE_EXCEEDED, "History did not confirm the records")));
    }

    private void ask() {
        Waiter first;
        synchronized (this) {
            first = waiters.peek();
            asking = first != null;
        }
        if (first != null) {
            var unused = watermarks
                    .apply(first.receipt().getLastSeqno())
                    .thenAccept(this::release)
                    .exceptionallyCompose(down -> Futures.pause(RETRY).thenAccept(paused -> {}))
                    .thenRun(this::ask);
        }
    }

    private void release(PartitionInfo history) {
        List<Waiter> passed = new ArrayList<>();
        synchronized (this) {
            while (!waiters.isEmpty() && waiters.element().receipt().getLastSeqno() <= history.getHeadSeqno()) {
                passed.add(waiters.remove());
            }
        }
        FailoverLog epochs = new FailoverLog(history.getEpochsList());
        for (Waiter waiter : passed) {
            if (!epochs.contains(
                    Position.newBuilder()
                            .setEpoch(waiter.receipt().getEpoch())
                            .setSeqno(waiter.receipt().getLastSeqno())
                            .build(),
                    history.getHeadSeqno())) {
                waiter.stored()
                        .completeExceptionally(new RefusedException(
                                ErrorCode.DATA_LOSS, "The events were lost with the ring before history had them"));
            } else if (waiter.receipt().getFirstSeqno()
                    > history.getLastOverwrite().getLastSeqno()) {
                waiter.stored().complete(waiter.receipt());
            } else {
                checkOverwrites(waiter);
            }
        }
    }

    /** The watermark has only the newest overwrite, so history itself must say whether one hit these records. */
    private void checkOverwrites(Waiter waiter) {
        Duration left = Duration.ofNanos(waiter.deadlineNanos() - System.nanoTime());
        FindGapRequest range = FindGapRequest.newBuilder()
                .setFirstSeqno(waiter.receipt().getFirstSeqno())
                .setLastSeqno(waiter.receipt().getLastSeqno())
                .build();
        var unused = Futures.retry(left, () -> gaps.apply(range)).whenComplete((found, failure) -> {
            if (failure == null && found.hasGap()) {
                waiter.stored()
                        .completeExceptionally(
                                new RefusedException(
                                        ErrorCode.DATA_LOSS,
                                        "The events were overwritten in the ring before history had them. Send them again under another idempotency key, or none"));
            } else if (failure == null) {
                waiter.stored().complete(waiter.receipt());
            } else {
                waiter.stored().completeExceptionally(failure);
            }
        });
    }
}
