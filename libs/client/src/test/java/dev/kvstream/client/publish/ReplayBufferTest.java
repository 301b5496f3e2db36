package dev.kvstream.client.publish;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.zmq.live.QueueLimit;
import dev.kvstream.zmq.replay.ReplayBatch;
import dev.kvstream.zmq.replay.ReplayLog;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ReplayBufferTest {
    private static final int KEPT = 100;

    private final ReplayBuffer buffer = new ReplayBuffer(new QueueLimit(KEPT, Long.MAX_VALUE), new byte[0]);
    private final List<byte[]> added = new ArrayList<>();
    private final Random random = new Random(1);

    @Test
    void shouldReplayTheNewestBatchesOfAnySizeWhileItsMemoryIsUsedAgain() {
        for (int round = 0; round < 30; round++) {
            add(KEPT + round);

            List<ReplayBatch> replayed = replayAll();
            assertThat(replayed).hasSize(KEPT);
            assertThat(replayed.get(0).sequence()).isEqualTo(added.size() - KEPT);
            assertUnchanged(replayed);
        }
    }

    @Test
    void shouldNotChangeBatchesThatAreStillBeingSent() {
        add(KEPT);
        List<ReplayBatch> replayed = replayAll();

        add(10 * KEPT);

        assertUnchanged(replayed);
    }

    /** The sizes lie on both sides of the largest that the arena copies. */
    private void add(int batches) {
        for (int i = 0; i < batches; i++) {
            byte[] payload = new byte[1 + random.nextInt(40_000)];
            random.nextBytes(payload);
            buffer.add(added.size(), payload);
            added.add(payload.clone());
        }
    }

    private List<ReplayBatch> replayAll() {
        ReplayLog.Pages pages = buffer.open(null, 0);
        return Stream.generate(() -> pages.next().join())
                .takeWhile(page -> !page.isEmpty())
                .flatMap(List::stream)
                .toList();
    }

    private void assertUnchanged(List<ReplayBatch> replayed) {
        assertThat(replayed)
                .isNotEmpty()
                .allMatch(batch -> Arrays.equals(batch.payload(), added.get((int) batch.sequence())));
    }
}
