package dev.kvstream.gateway.follow;

import dev.kvstream.service.Futures;
import dev.kvstream.service.error.Failures;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Runs a follower's work on its connection's event loop, until it has ended. Whatever the work throws ends it. */
final class FollowerLoop {
    private final Context context = Vertx.currentContext();
    private final Consumer<Throwable> onFailure;
    private final List<Long> timers = new ArrayList<>();
    private boolean ended;

    FollowerLoop(Consumer<Throwable> onFailure) {
        this.onFailure = onFailure;
    }

    /** A failure of the call ends the follower. */
    <T> void then(Supplier<CompletableFuture<T>> call, Consumer<T> handler) {
        then(call, handler, onFailure);
    }

    /** A retryable failure goes to the second handler. */
    <T> void then(Supplier<CompletableFuture<T>> call, Consumer<T> handler, Consumer<Throwable> onRetryableFailure) {
        var unused = Futures.start(call)
                .whenComplete((value, failure) -> run(() -> {
                    if (failure == null) {
                        handler.accept(value);
                    } else {
                        (Failures.isRetryable(failure) ? onRetryableFailure : onFailure).accept(failure);
                    }
                }));
    }

    void after(Duration delay, Runnable work) {
        context.owner().setTimer(delay.toMillis(), timer -> run(work));
    }

    void every(Duration period, Runnable work) {
        timers.add(context.owner().setPeriodic(period.toMillis(), timer -> run(work)));
    }

    boolean hasEnded() {
        return ended;
    }

    void end() {
        ended = true;
        timers.forEach(context.owner()::cancelTimer);
    }

    private void run(Runnable work) {
        context.runOnContext(ignored -> {
            try {
                if (!ended) {
                    work.run();
                }
            } catch (RuntimeException e) {
                onFailure.accept(e);
            }
        });
    }
}
