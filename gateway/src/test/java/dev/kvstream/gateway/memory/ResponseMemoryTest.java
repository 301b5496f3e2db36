package dev.kvstream.gateway.memory;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class ResponseMemoryTest {
    private final AtomicLong nowNanos = new AtomicLong();
    private final ResponseMemory memory = new ResponseMemory(100, 1 << 20, nowNanos::get);
    private final List<String> cutOff = new ArrayList<>();

    @Test
    void shouldCutOffStalledClientsOnlyAtTheLimitAndOldestFirst() {
        write("a", 30);
        write("b", 30);
        pass(Duration.ofHours(1));
        assertThat(cutOff).isEmpty();

        write("c", 60);
        assertThat(memory.hasRoomToWrite()).isFalse();
        pass(Duration.ofSeconds(1));

        assertThat(cutOff).containsExactly("a", "b");
        assertThat(memory.hasRoomToWrite()).isTrue();
    }

    @Test
    void shouldCutOffTheOldestAtOnceAtTwiceTheLimit() {
        write("taken", 100).release();
        write("a", 100);
        write("b", 100);
        write("c", 100);

        assertThat(cutOff).containsExactly("a");
    }

    @Test
    void shouldStopCountingTheFetchedPagesOfAFollowerThatHasLeft() {
        ResponseMemory.FetchedPages pages = memory.openFetchedPages();
        pages.add(1 << 20);
        assertThat(memory.hasRoomToFetch()).isFalse();

        pages.close();
        pages.add(1 << 20);

        assertThat(memory.hasRoomToFetch()).isTrue();
    }

    @Test
    void shouldLeaveRoomToFetchWhateverStalledFollowersHaveReadAhead() {
        ResponseMemory.FetchedPages stalled = memory.openFetchedPages();
        assertThat(stalled.tryAddAhead(256 << 10)).isTrue();
        assertThat(stalled.tryAddAhead(256 << 10)).isTrue();

        assertThat(stalled.tryAddAhead(256 << 10)).isFalse();
        assertThat(memory.hasRoomToFetch()).isTrue();
        memory.openFetchedPages().add(512 << 10);
        assertThat(memory.hasRoomToFetch()).isFalse();
    }

    private ResponseMemory.UnsentWrite write(String client, int bytes) {
        return memory.addUnsent(bytes, () -> cutOff.add(client));
    }

    private void pass(Duration time) {
        nowNanos.addAndGet(time.toNanos());
        memory.cutOffStalled();
    }
}
