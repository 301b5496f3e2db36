package dev.kvstream.protocol.batch;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.EngineEvent;
import dev.kvstream.protocol.event.Tokens;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** An event after one like it must read just as it does alone, where there is no shape to go by. */
class EventShapeTest {
    @ParameterizedTest
    @CsvSource({"false, false", "false, true", "true, false", "true, true"})
    void shouldReadEveryChangeOfOneByteAsItReadsAlone(boolean arrays, boolean removals) {
        byte[] first = pack(removals ? removal(1) : store(1, null), arrays);
        byte[] second = pack(removals ? removal(-2) : store(-2, BlockHash.of(new byte[] {7, 8})), arrays);
        int readable = 0;
        for (int at = 0; at < second.length; at++) {
            for (int value = 0; value < 256; value++) {
                byte[] changed = second.clone();
                changed[at] = (byte) value;
                byte[] batch = BatchWriter.join(1, List.of(first, changed), null);

                List<Object> alone = describe(() -> KvBatch.scanEvent(changed));
                assertThat(describe(() -> KvBatch.scan(batch).events().get(1))).isEqualTo(alone);
                readable += alone.isEmpty() ? 0 : 1;
            }
        }
        assertThat(readable).isGreaterThan(1000);
    }

    @Test
    void shouldCountTheHashesOfLikeStoresAgainstTheBatchsLimit() {
        BlockStored half = BlockStored.of(
                Collections.nCopies(Limits.MAX_LISTED / 2, BlockHash.of(1)), null, Tokens.NONE, 2, "GPU");

        KvBatch batch = KvBatch.scan(BatchWriter.batch(1, List.of(half, half, half)));

        assertThat(batch.events()).map(EventView::isUnderstood).containsExactly(true, true, false);
    }

    private static BlockStored store(long hash, BlockHash parent) {
        return BlockStored.of(List.of(BlockHash.of(hash)), parent, Tokens.of(5, 200, 300, 70_000), 4, "GPU");
    }

    private static BlockRemoved removal(long hash) {
        return new BlockRemoved(List.of(BlockHash.of(hash)), "CPU", 1L);
    }

    private static byte[] pack(EngineEvent event, boolean arrays) {
        return BatchWriter.pack(arrays ? event::packAsArray : event::pack);
    }

    /** Empty if it is no MessagePack value. */
    private static List<Object> describe(Supplier<EventView> scan) {
        try {
            EventView event = scan.get();
            return Arrays.asList(event.type(), event.format(), event.problem(), event.length(), event.decode());
        } catch (MalformedException e) {
            return List.of();
        }
    }
}
