package dev.kvstream.zmq.loop;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.SelectableChannel;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.time.Duration;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One thread that serves any number of channels, timers and tasks. Only {@link #execute}, {@link #submit} and
 * {@link #close} may be called from other threads; those who hand it tasks bound how many they have waiting.
 */
public final class EventLoop implements Executor, AutoCloseable {
    private static final System.Logger LOG = System.getLogger(EventLoop.class.getName());
    private static final int TASKS_PER_TURN = 256;

    /** A scheduled task. */
    public static final class Timer {
        private final long periodNanos;
        private @Nullable Runnable task;
        private long dueNanos;

        private Timer(Runnable task, long dueNanos, long periodNanos) {
            this.task = task;
            this.dueNanos = dueNanos;
            this.periodNanos = periodNanos;
        }

        public void cancel() {
            task = null;
        }
    }

    private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
    private final PriorityQueue<Timer> timers = new PriorityQueue<>((a, b) -> Long.signum(a.dueNanos - b.dueNanos));
    private final @Nullable Runnable[] turn = new Runnable[TASKS_PER_TURN];
    private final Selector selector;
    private final Thread thread;
    private final Consumer<Throwable> onFailure;
    private volatile boolean running = true;

    /** Whether the loop may be blocked. A task that comes at any other time needs no system call to be seen. */
    private volatile boolean selecting;

    /** A loop that logs what its work throws, and goes on. */
    public EventLoop(String threadName) {
        this(threadName, failure -> LOG.log(System.Logger.Level.ERROR, "Unexpected failure on " + threadName, failure));
    }

    public EventLoop(String threadName, Consumer<Throwable> onFailure) {
        try {
            this.selector = Selector.open();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        this.onFailure = onFailure;
        this.thread = new Thread(this::run, threadName);
        thread.setDaemon(true);
        thread.start();
    }

    @Override
    public void execute(Runnable task) {
        tasks.add(task);
        if (selecting && !inLoop()) {
            selector.wakeup();
        }
    }

    public <T> CompletableFuture<T> submit(Supplier<T> work) {
        return CompletableFuture.supplyAsync(work, this);
    }

    /** Does the work on the loop and waits for it, throwing what it throws. */
    public <T> T call(Supplier<T> work) {
        try {
            return inLoop() ? work.get() : submit(work).join();
        } catch (CompletionException e) {
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        }
    }

    public void runAndWait(Runnable work) {
        call(() -> {
            work.run();
            return true;
        });
    }

    public Timer after(Duration delay, Runnable task) {
        return schedule(task, delay.toNanos(), 0);
    }

    public Timer every(Duration period, Runnable task) {
        return schedule(task, period.toNanos(), period.toNanos());
    }

    /** Runs the handler whenever the channel is ready, until the key is cancelled. */
    public SelectionKey register(SelectableChannel channel, int operations, Runnable handler) {
        assert inLoop();
        try {
            return channel.register(selector, operations, handler);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public boolean inLoop() {
        return Thread.currentThread() == thread;
    }

    /** Stops after the tasks that are waiting. */
    @Override
    public void close() {
        execute(() -> running = false);
        try {
            if (!inLoop()) {
                thread.join();
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private Timer schedule(Runnable task, long delayNanos, long periodNanos) {
        assert inLoop();
        Timer timer = new Timer(task, System.nanoTime() + delayNanos, periodNanos);
        timers.add(timer);
        return timer;
    }

    private void run() {
        Consumer<SelectionKey> dispatch = key -> {
            selecting = false;
            if (key.isValid()) {
                guard((Runnable) key.attachment());
            }
        };
        try (selector) {
            while (running) {
                long waitMillis = runTimers();
                // A task that comes after the flag is set wakes the selector. An earlier one is seen here.
                selecting = true;
                if (tasks.isEmpty()) {
                    selector.select(dispatch, waitMillis);
                } else {
                    selecting = false;
                    selector.selectNow(dispatch);
                }
                selecting = false;
                runTasks();
            }
        } catch (IOException e) {
            onFailure.accept(e);
        }
    }

    /** Tasks that are added meanwhile wait for the next turn, so one that repeats itself starves nobody. */
    private void runTasks() {
        int count = 0;
        while (count < TASKS_PER_TURN && !tasks.isEmpty()) {
            turn[count++] = tasks.remove();
        }
        for (int i = 0; i < count; i++) {
            Runnable task = requireNonNull(turn[i]);
            turn[i] = null;
            guard(task);
        }
    }

    /** Returns how long to wait for the next one; 0 is for ever. */
    private long runTimers() {
        long now = System.nanoTime();
        for (Timer timer = timers.peek(); timer != null; timer = timers.peek()) {
            if (timer.dueNanos - now > 0) {
                return TimeUnit.NANOSECONDS.toMillis(timer.dueNanos - now) + 1;
            }
            timers.remove();
            if (timer.task != null) {
                guard(timer.task);
                if (timer.periodNanos > 0) {
                    timer.dueNanos = now + timer.periodNanos;
                    timers.add(timer);
                }
            }
        }
        return 0;
    }

    private void guard(Runnable work) {
        try {
            work.run();
        } catch (RuntimeException | Error failure) {
            onFailure.accept(failure);
        }
    }
}
