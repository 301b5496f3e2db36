package dev.kvstream.zmq.loop;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class EventLoopTest {
    private static final int TASKS = 2000;

    /** The caller spins, so that its next task comes while the loop is on its way to block. No timer would wake it later. */
    @Test
    void shouldRunATaskThatComesJustAsTheLoopBlocks() {
        AtomicInteger done = new AtomicInteger();
        long deadlineNanos = System.nanoTime() + TimeUnit.SECONDS.toNanos(60);
        try (EventLoop loop = new EventLoop("test")) {
            for (int task = 1; task <= TASKS; task++) {
                loop.execute(done::incrementAndGet);
                while (done.get() < task && System.nanoTime() - deadlineNanos < 0) {
                    Thread.onSpinWait();
                }
                assertThat(done).hasValue(task);
            }
        }
    }
}
