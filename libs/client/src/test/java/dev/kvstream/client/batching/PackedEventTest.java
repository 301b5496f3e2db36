package dev.kvstream.client.batching;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Tokens;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PackedEventTest {
    @ParameterizedTest
    @CsvSource({"1, 1", "256, 1", "257, 1", "600, 300", "3, 32757", "3, 65515", "3, 70000"})
    void shouldKeepEveryEventInOrder(int count, int keyChars) {
        List<KvCacheEvent> events = IntStream.range(0, count)
                .<KvCacheEvent>mapToObj(i -> new BlockUpdateEvent(i + "k".repeat(keyChars), List.of()))
                .toList();

        byte[] payload = PackedEvent.toBatch(PackedEvent.packAll(events)).payload();

        assertThat(KvBatch.scan(payload).decode()).isEqualTo(events);
    }

    @Test
    void shouldHoldEachEventAloneAgainstTheLimitOfHashes() {
        assertThat(PackedEvent.packAll(List.of(removalOf(1), removalOf(Limits.MAX_LISTED))))
                .hasSize(2);
        assertThatThrownBy(() -> PackedEvent.packAll(List.of(removalOf(Limits.MAX_LISTED + 1))))
                .hasMessageContaining("over 1048576 hashes");
    }

    @Test
    void shouldEndABatchBeforeItHasMoreHashesThanReadersTake() {
        BlockStored store = new BlockStored(
                List.of(BlockHash.of(1)), null, Tokens.NONE, 2, null, "GPU", null, null, null, null, null, null);
        List<PackedEvent> events =
                PackedEvent.packAll(List.of(store, store, removalOf(Limits.MAX_LISTED - 2), removalOf(1)));

        int count = PackedEvent.countNextBatch(events, events.size());

        assertThat(count).isEqualTo(3);
        assertThat(KvBatch.scan(PackedEvent.toBatch(events.subList(0, count)).payload())
                        .events())
                .allMatch(EventView::isUnderstood);
    }

    @Test
    void shouldEndABatchBeforeItHasMoreEventsThanReadersTake() {
        PackedEvent event = PackedEvent.packAll(List.of(removalOf(1))).get(0);
        List<PackedEvent> events = Collections.nCopies(Limits.MAX_BATCH_EVENTS + 1, event);

        assertThat(PackedEvent.countNextBatch(events, events.size())).isEqualTo(Limits.MAX_BATCH_EVENTS);
    }

    @Test
    void shouldGiveABatchOfItsOwnToAnApplicationsEventThatIsOverTheLimitOfHashes() {
        PackedEvent custom = new PackedEvent(BatchWriter.pack(packer -> {
            packer.packMapHeader(2).packString("type").packString("Mine");
            packer.packString("block_hashes").packArrayHeader(Limits.MAX_LISTED + 1);
            for (int i = 0; i <= Limits.MAX_LISTED; i++) {
                packer.packInt(1);
            }
        }));

        assertThat(PackedEvent.countNextBatch(List.of(custom, custom), 2)).isOne();
    }

    private static KvCacheEvent removalOf(int hashes) {
        return new BlockRemoved(Collections.nCopies(hashes, BlockHash.of(1)), null, null);
    }
}
