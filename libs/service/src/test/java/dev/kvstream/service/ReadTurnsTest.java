package dev.kvstream.service;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class ReadTurnsTest {
    private static final int MAX_RUNNING = 8;

    private final AtomicBoolean hasRoom = new AtomicBoolean(true);
    private final AtomicLong nowNanos = new AtomicLong();
    private final ReadTurns turns = new ReadTurns(MAX_RUNNING, hasRoom::get, nowNanos::get);
    private final List<CompletableFuture<String>> started = new ArrayList<>();

    @Test
    void shouldStartNoReadUntilThereIsRoom() {
        hasRoom.set(false);
        CompletableFuture<String> read = turns.run(() -> CompletableFuture.completedFuture("page"));
        turns.endSlowTurns();
        assertThat(read).isNotDone();

        hasRoom.set(true);
        turns.endSlowTurns();
        assertThat(read).isCompletedWithValue("page");
    }

    @Test
    void shouldStartAWaitingReadWhenAnotherEndsOrHasTakenLong() {
        for (int i = 0; i < MAX_RUNNING + 3; i++) {
            var unused = turns.run(() -> {
                started.add(new CompletableFuture<>());
                return started.get(started.size() - 1);
            });
        }
        assertThat(started).hasSize(MAX_RUNNING);

        started.get(0).complete("page");
        nowNanos.set(ReadTurns.SLOW_NANOS - 1);
        turns.endSlowTurns();
        assertThat(started).hasSize(MAX_RUNNING + 1);

        nowNanos.set(ReadTurns.SLOW_NANOS);
        turns.endSlowTurns();
        assertThat(started).hasSize(MAX_RUNNING + 3);
    }
}
