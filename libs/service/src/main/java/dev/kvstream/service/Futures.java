package dev.kvstream.service;

import dev.kvstream.service.error.Failures;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/** Starts, delays, repeats and waits for work that ends in a future. */
public final class Futures {
    private static final Duration RETRY = Duration.ofMillis(200);

    private Futures() {}

    /** Whatever the work throws at once is its result too. */
    public static <T> CompletableFuture<T> start(Supplier<CompletableFuture<T>> work) {
        try {
            return work.get();
        } catch (RuntimeException e) {
            return CompletableFuture.failedFuture(e);
        }
    }

    /** Blocks until the future is done, and throws what the work threw. */
    public static <T> T await(CompletableFuture<T> work) {
        try {
            return work.join();
        } catch (CompletionException e) {
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        }
    }

    /** Tries a call again and again, until it succeeds, is refused for good, or the time is up. */
    public static <R> CompletableFuture<R> retry(Duration limit, Supplier<CompletableFuture<R>> call) {
        long deadlineNanos = System.nanoTime() + limit.toNanos();
        return call.get()
                .exceptionallyCompose(failure -> !Failures.isRetryable(failure) || limit.isNegative()
                        ? CompletableFuture.failedFuture(failure)
                        : pause(RETRY)
                                .thenCompose(
                                        ignored -> retry(Duration.ofNanos(deadlineNanos - System.nanoTime()), call)));
    }

    /** What waits on the result runs on the JDK's one timer thread, and must not block. */
    public static CompletableFuture<Boolean> pause(Duration duration) {
        return new CompletableFuture<Boolean>().completeOnTimeout(true, duration.toNanos(), TimeUnit.NANOSECONDS);
    }
}
