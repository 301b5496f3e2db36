package dev.kvstream.client.batching;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PackedEventTest {
    @ParameterizedTest
    @CsvSource({"1, 1", "256, 1", "257, 1", "600, 300", "3, 32757", "3, 65515", "3, 70000"})
    void shouldKeepEveryEventInOrderAcrossTheArraysThatTheyShare(int count, int keyChars) {
        List<KvCacheEvent> events = IntStream.range(0, count)
                .<KvCacheEvent>mapToObj(i -> new BlockUpdateEvent(i + "k".repeat(keyChars), List.of()))
                .toList();

        byte[] payload = PackedEvent.toBatch(PackedEvent.packAll(events)).payload();

        assertThat(KvBatch.scan(payload).decode()).isEqualTo(events);
    }
}
