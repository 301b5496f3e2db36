package dev.kvstream.gateway.follow;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.Position;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class LiveWindowTest {
    private final LiveWindow window = new LiveWindow(request -> new CompletableFuture<>());

    @Test
    void shouldShareItsFetchButLetAFollowerOfAnotherEpochReadForItself() {
        CompletableFuture<LogPage> fetch = window.after(at(2, 100), true);

        assertThat(fetch).isNotDone().isSameAs(window.after(at(2, 100), true));
        assertThat(window.after(at(1, 50), true)).isNull();
    }

    private static Position at(long epoch, long seqno) {
        return Position.newBuilder().setEpoch(epoch).setSeqno(seqno).build();
    }
}
