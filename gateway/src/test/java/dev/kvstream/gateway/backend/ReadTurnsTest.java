package dev.kvstream.gateway.backend;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class ReadTurnsTest {
    private final AtomicLong nowNanos = new AtomicLong();
    private final ReadTurns turns = new ReadTurns(nowNanos::get);
    private final List<CompletableFuture<String>> started = new ArrayList<>();

    @Test
    void shouldStartAWaitingReadWhenAnotherEndsOrHasTakenLong() {
        for (int i = 0; i < ReadTurns.MAX_RUNNING + 3; i++) {
            var unused = turns.run(() -> {
                started.add(new CompletableFuture<>());
                return started.get(started.size() - 1);
            });
        }
        assertThat(started).hasSize(ReadTurns.MAX_RUNNING);

        started.get(0).complete("page");
        nowNanos.set(ReadTurns.SLOW_NANOS - 1);
        turns.endSlowTurns();
        assertThat(started).hasSize(ReadTurns.MAX_RUNNING + 1);

        nowNanos.set(ReadTurns.SLOW_NANOS);
        turns.endSlowTurns();
        assertThat(started).hasSize(ReadTurns.MAX_RUNNING + 3);
    }
}
