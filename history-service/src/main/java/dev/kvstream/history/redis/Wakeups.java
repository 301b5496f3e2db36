package dev.kvstream.history.redis;

import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.quarkus.redis.datasource.RedisDataSource;
import io.quarkus.redis.datasource.pubsub.ReactivePubSubCommands;
import java.time.Duration;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Wakes the calls that wait on a topic, here and through Redis on other replicas. A wake-up carries nothing and may be
 * lost: whoever waits looks again every so often anyway.
 */
public final class Wakeups {
    private static final Logger LOG = Logger.getLogger(Wakeups.class);
    private static final String CHANNEL = "kvstream:wakeups";
    private static final Duration LOOK_AGAIN = Duration.ofSeconds(1);
    private static final Duration RESUBSCRIBE = Duration.ofMillis(500);
    private static final Duration KEEP_ALIVE = Duration.ofSeconds(2);
    private static final int MAX_WAITING = 16_384;

    private final @Nullable ReactivePubSubCommands<String> redis;
    private final String replica = UUID.randomUUID().toString();
    private final Map<String, Set<Runnable>> waiters = new ConcurrentHashMap<>();
    private final AtomicInteger waiting = new AtomicInteger();
    private volatile boolean closed;

    public Wakeups(@Nullable RedisDataSource redis) {
        this.redis = redis == null ? null : redis.getReactive().pubsub(String.class);
    }

    public void start() {
        subscribe();
        sendKeepAlives();
    }

    private void subscribe() {
        if (redis == null || closed) {
            return;
        }
        // A shutdown of Redis comes as the end of the subscription, and other faults as a failure, or as both.
        CompletableFuture<Boolean> ended = new CompletableFuture<>();
        redis.subscribe(CHANNEL, this::onMessage, () -> ended.complete(true), failure -> ended.complete(true))
                .subscribe()
                .with(subscriber -> {}, failure -> ended.complete(true));
        var unused = ended.thenCompose(over -> Futures.pause(RESUBSCRIBE)).thenRun(this::subscribe);
    }

    /**
     * Sends wake-ups without topics, which come back on the subscription. The client closes a connection that has been
     * silent for {@code quarkus.redis.tcp.read-idle-timeout}, so a subscription that has broken unnoticed is made again.
     */
    private void sendKeepAlives() {
        if (redis != null && !closed) {
            publish(List.of());
            var unused = Futures.pause(KEEP_ALIVE).thenRun(this::sendKeepAlives);
        }
    }

    public void close() {
        closed = true;
    }

    public int waiting() {
        return waiting.get();
    }

    /** No topic holds a line break. */
    public void wake(Collection<String> topics) {
        topics.forEach(this::wakeHere);
        if (!topics.isEmpty()) {
            publish(topics);
        }
    }

    private void publish(Collection<String> topics) {
        if (redis != null) {
            redis.publish(CHANNEL, replica + "\n" + String.join("\n", topics))
                    .subscribe()
                    .with(sent -> {}, failure -> LOG.debug("A wake-up was lost", failure));
        }
    }

    /**
     * Tries, and again after each wake-up on the topics, until that gives the result, or its caller cancels it.
     *
     * @param none the result when the time is up
     * @param unwanted takes what a try gives after the result has been cancelled
     */
    public <T> void await(
            CompletableFuture<T> result,
            List<String> topics,
            Duration limit,
            Supplier<CompletableFuture<Optional<T>>> attempt,
            T none,
            Consumer<T> unwanted) {
        if (waiting.get() >= MAX_WAITING) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED, MAX_WAITING + " calls are waiting already; try again");
        }
        Wait<T> wait = new Wait<>(result, System.nanoTime() + limit.toNanos(), attempt, none, unwanted);
        waiting.incrementAndGet();
        topics.forEach(topic -> waiters.merge(topic, Set.of(wait), Wakeups::union));
        var unused = result.whenComplete((value, failure) -> {
            waiting.decrementAndGet();
            topics.forEach(topic -> waiters.computeIfPresent(topic, (same, all) -> without(all, wait)));
        });
        wait.attempt();
    }

    private void onMessage(String message) {
        if (!message.startsWith(replica)) {
            message.lines().skip(1).forEach(this::wakeHere);
        }
    }

    private void wakeHere(String topic) {
        waiters.getOrDefault(topic, Set.of()).forEach(Runnable::run);
    }

    private static Set<Runnable> union(Set<Runnable> all, Set<Runnable> added) {
        Set<Runnable> union = new HashSet<>(all);
        union.addAll(added);
        return union;
    }

    private static @Nullable Set<Runnable> without(Set<Runnable> all, Runnable leaving) {
        Set<Runnable> rest = new HashSet<>(all);
        rest.remove(leaving);
        return rest.isEmpty() ? null : rest;
    }

    private static final class Wait<T> implements Runnable {
        private final CompletableFuture<T> result;
        private final T none;

        private final long deadlineNanos;
        private final Supplier<CompletableFuture<Optional<T>>> attempt;
        private final Consumer<T> unwanted;
        private volatile CompletableFuture<Boolean> woken = new CompletableFuture<>();

        Wait(
                CompletableFuture<T> result,
                long deadlineNanos,
                Supplier<CompletableFuture<Optional<T>>> attempt,
                T none,
                Consumer<T> unwanted) {
            this.result = result;
            this.none = none;
            this.deadlineNanos = deadlineNanos;
            this.attempt = attempt;
            this.unwanted = unwanted;
        }

        @Override
        public void run() {
            woken.complete(true);
        }

        /** The next wake-up is listened for before the try, so that none falls between the two. */
        void attempt() {
            if (result.isDone()) {
                return;
            }
            CompletableFuture<Boolean> next = new CompletableFuture<>();
            woken = next;
            var unused = Futures.start(attempt).whenComplete((found, failure) -> {
                long leftNanos = deadlineNanos - System.nanoTime();
                if (failure != null) {
                    result.completeExceptionally(failure);
                } else if (found.isEmpty() && leftNanos > 0) {
                    var unusedToo = next.completeOnTimeout(
                                    true, Math.min(leftNanos, LOOK_AGAIN.toNanos()), TimeUnit.NANOSECONDS)
                            .thenRun(this::attempt);
                } else if (!result.complete(found.orElse(none))) {
                    found.ifPresent(unwanted);
                }
            });
        }
    }
}
