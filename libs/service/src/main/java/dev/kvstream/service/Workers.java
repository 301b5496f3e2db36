package dev.kvstream.service;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/** A fixed pool with a bounded queue, past which work is refused with RESOURCE_EXHAUSTED. */
public final class Workers {
    private Workers() {}

    public static ExecutorService start(String name, int threads, int maxWaiting) {
        AtomicInteger count = new AtomicInteger();
        ThreadFactory factory = task -> {
            Thread thread = new Thread(task, name + "-" + count.incrementAndGet());
            thread.setDaemon(true);
            return thread;
        };
        return new ThreadPoolExecutor(
                threads, threads, 0, TimeUnit.SECONDS, new LinkedBlockingQueue<>(maxWaiting), factory, (task, pool) -> {
                    throw pool.isShutdown()
                            ? new RefusedException(ErrorCode.UNAVAILABLE, "The service is stopping")
                            : new RefusedException(
                                    ErrorCode.RESOURCE_EXHAUSTED, maxWaiting + " calls are waiting already; try again");
                });
    }
}
