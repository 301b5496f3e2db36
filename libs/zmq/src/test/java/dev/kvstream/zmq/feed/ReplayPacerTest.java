package dev.kvstream.zmq.feed;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ReplayPacerTest {
    private final Queue<Runnable> tasks = new ArrayDeque<>();
    private final ReplayPacer pacer = new ReplayPacer(tasks::add);
    private final List<String> started = new ArrayList<>();

    @Test
    void shouldRunAFewAtATimeAndRepairsBeforeProbes() {
        List<ReplayPacer.Turn> running = IntStream.range(0, ReplayPacer.MAX_RUNNING)
                .mapToObj(i -> enqueue(true, "first"))
                .toList();
        enqueue(false, "probe");
        enqueue(true, "cancelled").end();
        enqueue(true, "repair");
        runTasks();
        assertThat(started).hasSize(ReplayPacer.MAX_RUNNING).containsOnly("first");

        running.get(0).end();
        running.get(0).end();
        runTasks();
        assertThat(started).endsWith("first", "repair");

        running.get(1).end();
        runTasks();
        assertThat(started).endsWith("repair", "probe");
    }

    private ReplayPacer.Turn enqueue(boolean urgent, String name) {
        return pacer.enqueue(urgent, () -> started.add(name));
    }

    private void runTasks() {
        while (!tasks.isEmpty()) {
            tasks.remove().run();
        }
    }
}
