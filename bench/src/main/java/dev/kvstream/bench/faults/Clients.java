package dev.kvstream.bench.faults;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.kvstream.bench.rig.Rig;
import io.grpc.StatusRuntimeException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;

/** Threads that each do their work again and again, and after a failure try again. */
final class Clients implements AutoCloseable {
    @FunctionalInterface
    interface Work {
        void run() throws IOException;
    }

    private static final long RETRY_MS = 100;

    private final Map<String, String> lastFailures = new ConcurrentHashMap<>();
    private final List<Thread> threads = new ArrayList<>();
    private final List<String> defects = new CopyOnWriteArrayList<>();
    private volatile boolean stopping;

    void start(String name, long pauseMs, Work work) {
        Thread thread = new Thread(
                () -> {
                    while (!stopping) {
                        Rig.pause(attempt(name, work) ? pauseMs : RETRY_MS);
                    }
                },
                name);
        thread.setDaemon(true);
        thread.setUncaughtExceptionHandler((failed, cause) -> defects.add(name + ": " + cause));
        threads.add(thread);
        thread.start();
    }

    /** Answers that no fault excuses, after which a client has given up. */
    List<String> defects() {
        return List.copyOf(defects);
    }

    Map<String, String> lastFailures() {
        return Map.copyOf(lastFailures);
    }

    /** Waits for the work that is under way. */
    void finish() {
        close();
        threads.forEach(Uninterruptibles::joinUninterruptibly);
    }

    @Override
    public void close() {
        stopping = true;
    }

    private boolean attempt(String name, Work work) {
        try {
            work.run();
            return true;
        } catch (IOException | UncheckedIOException | StatusRuntimeException e) {
            lastFailures.put(name, e.toString());
            return false;
        }
    }
}
