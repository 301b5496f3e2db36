package dev.kvstream.service;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.ArrayDeque;
import java.util.IdentityHashMap;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;
import java.util.function.Supplier;

/**
 * Bounds how many reads run at once, and so the pages that wait to be sent. The other reads wait in order.
 */
public final class ReadTurns {
    static final long SLOW_NANOS = TimeUnit.SECONDS.toNanos(1);

    private static final int MAX_WAITING = 16_384;

    private final int maxRunning;
    private final BooleanSupplier hasRoom;
    private final LongSupplier nanoClock;
    private final Queue<CompletableFuture<Boolean>> waiting = new ArrayDeque<>();

    /** When each turn began. */
    private final IdentityHashMap<CompletableFuture<Boolean>, Long> running = new IdentityHashMap<>();

    private boolean starting;

    /** No read starts while {@code hasRoom} is false. */
    public ReadTurns(int maxRunning, BooleanSupplier hasRoom, LongSupplier nanoClock) {
        this.maxRunning = maxRunning;
        this.hasRoom = hasRoom;
        this.nanoClock = nanoClock;
    }

    /** Starts the read when its turn comes. */
    public <T> CompletableFuture<T> run(Supplier<CompletableFuture<T>> read) {
        CompletableFuture<Boolean> turn = new CompletableFuture<>();
        synchronized (this) {
            if (waiting.size() >= MAX_WAITING) {
                return CompletableFuture.failedFuture(new RefusedException(
                        ErrorCode.RESOURCE_EXHAUSTED, MAX_WAITING + " reads are waiting already; try again"));
            }
            waiting.add(turn);
        }
        startNext();
        CompletableFuture<T> result = turn.thenCompose(started -> read.get());
        var unused = result.whenComplete((value, failure) -> end(turn));
        return result;
    }

    /**
     * Takes the turns of the reads that have run for a second. They are waiting for history, and reads of the ring can then go
     * on. An owner that wants this calls it a few times a second.
     */
    public void endSlowTurns() {
        long now = nanoClock.getAsLong();
        synchronized (this) {
            running.values().removeIf(began -> now - began >= SLOW_NANOS);
        }
        startNext();
    }

    private void end(CompletableFuture<Boolean> turn) {
        synchronized (this) {
            running.remove(turn);
        }
        startNext();
    }

    /** One caller at a time starts reads, since reads that fail at once would otherwise nest as deep as the queue is long. */
    private void startNext() {
        synchronized (this) {
            if (starting) {
                return;
            }
            starting = true;
        }
        while (true) {
            CompletableFuture<Boolean> turn;
            synchronized (this) {
                if (running.size() >= maxRunning || waiting.isEmpty() || !hasRoom.getAsBoolean()) {
                    starting = false;
                    return;
                }
                turn = waiting.remove();
                running.put(turn, nanoClock.getAsLong());
            }
            turn.complete(true);
        }
    }
}
