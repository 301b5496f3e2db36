package dev.kvstream.client.publish;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.zmq.live.QueueLimit;
import dev.kvstream.zmq.replay.ReplayBatch;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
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

            List<ReplayBatch> page = readPage();
            assertThat(page).hasSize(KEPT);
            assertThat(page.get(0).sequence()).isEqualTo(added.size() - KEPT);
            assertUnchanged(page);
        }
    }

    @Test
    void shouldNotChangeAPageThatIsStillBeingSent() {
        add(KEPT);
        List<ReplayBatch> page = readPage();

        add(10 * KEPT);

        assertUnchanged(page);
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

    private List<ReplayBatch> readPage() {
        return buffer.open(null, 0).next().join();
    }

    private void assertUnchanged(List<ReplayBatch> page) {
        assertThat(page)
                .isNotEmpty()
                .allMatch(batch -> Arrays.equals(batch.payload(), added.get((int) batch.sequence())));
    }
}
