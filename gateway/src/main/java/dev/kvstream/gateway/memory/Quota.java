package dev.kvstream.gateway.memory;

import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;

/** A total, of bytes or of calls, past which more is refused with RESOURCE_EXHAUSTED. */
public final class Quota {
    private final long limit;
    private final String description;
    private final AtomicLong used = new AtomicLong();

    private Quota(long limit, String description) {
        this.limit = limit;
        this.description = description;
    }

    /** The holders are named in the plural, as in "waiting publishes". */
    public static Quota ofBytes(long limit, String holders) {
        return new Quota(limit, (limit >> 20) + " MiB of " + holders);
    }

    public static Quota ofCount(int limit, String holders) {
        return new Quota(limit, limit + " " + holders);
    }

    /** Throws {@link RefusedException}, having taken nothing, if the amount does not fit. Any amount fits alone. */
    public void take(long amount) {
        if (!fits(used.getAndUpdate(before -> fits(before, amount) ? before + amount : before), amount)) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED, "This gateway has its limit of " + description + "; try again");
        }
    }

    public void release(long amount) {
        used.addAndGet(-amount);
    }

    public long used() {
        return used.get();
    }

    /** Takes the amount for as long as the work runs. Cancelling the result does not release it early. */
    public <T> CompletableFuture<T> holdDuring(long amount, Supplier<CompletableFuture<T>> work) {
        try {
            take(amount);
        } catch (RefusedException e) {
            return CompletableFuture.failedFuture(e);
        }
        return Futures.start(work)
                .whenComplete((value, failure) -> release(amount))
                .copy();
    }

    private boolean fits(long before, long amount) {
        return before == 0 || amount == 0 || before + amount <= limit;
    }
}
