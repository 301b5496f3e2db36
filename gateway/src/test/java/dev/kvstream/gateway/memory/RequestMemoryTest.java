package dev.kvstream.gateway.memory;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.netty.buffer.Unpooled;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RequestMemoryTest {
    private static final int MIB = 1 << 20;

    private final AtomicLong nowNanos = new AtomicLong();
    private final RequestMemory memory = new RequestMemory(8 * MIB, 2 * MIB, Duration.ofSeconds(20), nowNanos::get);
    private final List<ErrorCode> ended = new ArrayList<>();

    @Test
    void shouldRefuseALargeRequestBeforeItsBytesAndKeepTheReserveForSmallOnes() {
        start(4 * MIB);
        start(4 * MIB);

        assertThatThrownBy(() -> start(MIB + 1))
                .hasMessage("This gateway has its limit of 8 MiB of requests in memory; try again");
        memory.reserve(MIB);
        memory.reserve(MIB);
        assertThat(ended).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(ints = {100, 50_000, MIB})
    void shouldAlwaysHaveRoomForASmallRequestWhileStalledOnesKeepComing(int stalledBytes) {
        start(4 * MIB);
        start(4 * MIB);

        for (int i = 0; i < 300; i++) {
            add(start(stalledBytes), stalledBytes - 1);
            Upload honest = start(80_000);
            add(honest, 80_000);
            assertThat(honest.finish()).hasSize(80_000);
            assertThat(memory.usedBytes()).isLessThanOrEqualTo(10 * MIB);
            honest.reservation().release();
        }

        assertThat(ended).isNotEmpty().containsOnly(ErrorCode.RESOURCE_EXHAUSTED);
    }

    @Test
    void shouldGiveAStalledUploadsRoomToALargeRequestButNotThatOfASlowOne() {
        Upload slow = start(4 * MIB);
        Upload stalled = start(4 * MIB);
        add(stalled, 4 * MIB - 1);
        for (int i = 0; i < 3; i++) {
            passSecond();
            add(slow, 100_000);
        }

        start(4 * MIB);

        assertThat(stalled.hasBeenEnded()).isTrue();
        assertThatThrownBy(stalled::finish).isInstanceOf(RefusedException.class);
        assertThatThrownBy(() -> start(4 * MIB)).isInstanceOf(RefusedException.class);
        assertThat(slow.hasBeenEnded()).isFalse();
    }

    @Test
    void shouldGiveATricklingUploadsRoomToALargeRequestOnlyWhenThereIsNoOther() {
        Upload trickling = start(4 * MIB);
        for (int i = 0; i < 3; i++) {
            passSecond();
            add(trickling, 2 * RequestMemory.MIN_BYTES_PER_SECOND);
        }

        start(4 * MIB);
        assertThat(ended).isEmpty();
        start(4 * MIB);

        assertThat(trickling.hasBeenEnded()).isTrue();
        assertThat(ended).containsExactly(ErrorCode.RESOURCE_EXHAUSTED);
    }

    @Test
    void shouldNeverTakeTheRoomOfARequestThatHasArrived() {
        for (int i = 0; i < 10; i++) {
            Upload upload = start(MIB);
            add(upload, MIB);
            upload.finish();
        }
        nowNanos.addAndGet(Duration.ofHours(1).toNanos());
        memory.endOverdue();

        assertThatThrownBy(() -> memory.reserve(1)).isInstanceOf(RefusedException.class);
        assertThat(ended).isEmpty();
    }

    @Test
    void shouldTimeOutStalledAndTricklingUploadsButNotASlowOne() {
        Upload stalled = start(2 * MIB);
        Upload trickling = start(2 * MIB);
        Upload slow = start(2 * MIB);
        add(stalled, MIB);
        add(trickling, MIB);

        for (int second = 1; second <= 600; second++) {
            passSecond();
            add(slow, RequestMemory.MIN_BYTES_PER_SECOND);
            if (!trickling.hasBeenEnded()) {
                add(trickling, 10);
            }
            assertThat(stalled.hasBeenEnded()).isEqualTo(second >= 20);
            assertThat(trickling.hasBeenEnded()).isEqualTo(second >= 21);
        }

        assertThat(ended).containsExactly(ErrorCode.DEADLINE_EXCEEDED, ErrorCode.DEADLINE_EXCEEDED);
        assertThat(memory.usedBytes()).isEqualTo(2 * MIB);
    }

    @Test
    void shouldCountABodyOfUnknownLengthAsLargeOnlyOnceItIs() {
        start(8 * MIB);
        Upload chunked = start(-1);
        add(chunked, MIB);

        assertThatThrownBy(() -> add(chunked, 1)).isInstanceOf(RefusedException.class);
    }

    private Upload start(int length) {
        Upload upload = new Upload(memory, cause -> ended.add(cause.code()));
        upload.expect(length);
        return upload;
    }

    private static void add(Upload upload, int bytes) {
        upload.add(Unpooled.wrappedBuffer(new byte[bytes]), bytes);
    }

    private void passSecond() {
        nowNanos.addAndGet(Duration.ofSeconds(1).toNanos());
        memory.endOverdue();
    }
}
