package dev.kvstream.bench.fleet;

import dev.kvstream.bench.rig.Polling;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;

/** Four callers that ask one indexer in one way, each as soon as it has its last answer. */
final class MatchLoad implements AutoCloseable {
    private static final int CALLERS = 4;

    @FunctionalInterface
    interface CallerFactory {
        MatchCaller connect() throws IOException;
    }

    private final String name;
    private final int prompts;
    private final List<MatchCaller> callers = new ArrayList<>();
    private final ExecutorService threads = Executors.newFixedThreadPool(CALLERS);
    private final AtomicLong asked = new AtomicLong();
    private final AtomicLong wrong = new AtomicLong();
    private volatile String lastFault = "";

    MatchLoad(String name, int prompts, CallerFactory factory) throws IOException {
        this.name = name;
        this.prompts = prompts;
        while (callers.size() < CALLERS) {
            callers.add(factory.connect());
        }
    }

    String name() {
        return name;
    }

    boolean wasAlwaysRight() {
        return wrong.get() == 0;
    }

    String describeFaults() {
        return "%s: %d of %d requests got no right answer; %s".formatted(name, wrong.get(), asked.get(), lastFault);
    }

    /** Goes through the prompts for that long, and returns the answers a second. */
    double run(Duration turn) throws InterruptedException, ExecutionException {
        long askedBefore = asked.get();
        long startNanos = System.nanoTime();
        List<Callable<Boolean>> tasks = new ArrayList<>();
        for (MatchCaller caller : callers) {
            tasks.add(() -> {
                while (System.nanoTime() - startNanos < turn.toNanos()) {
                    askNext(caller);
                }
                return true;
            });
        }
        for (Future<Boolean> task : threads.invokeAll(tasks)) {
            task.get();
        }
        return (asked.get() - askedBefore) / Polling.secondsSince(startNanos);
    }

    @Override
    public void close() throws IOException {
        threads.shutdownNow();
        for (MatchCaller caller : callers) {
            caller.close();
        }
    }

    private void askNext(MatchCaller caller) {
        try {
            if (!caller.match((int) (asked.getAndIncrement() % prompts))) {
                wrong.incrementAndGet();
                lastFault = "the longest match had the wrong length";
            }
        } catch (IOException refused) {
            wrong.incrementAndGet();
            lastFault = refused.toString();
        }
    }
}
