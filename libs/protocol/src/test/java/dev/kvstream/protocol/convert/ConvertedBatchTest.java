package dev.kvstream.protocol.convert;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.Pack;
import dev.kvstream.protocol.Vectors;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RawEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ConvertedBatchTest {
    private static final Replica MEMORY = Replica.memory("tcp://a:1");
    private static final Replica DISK = Replica.disk("/b");
    private static final List<BlockHash> BLOCK = List.of(BlockHash.of(0x2a));

    private final KeyMemory memory = KeyMemory.onHeap(100);

    @Test
    void shouldTellOnlyTheChangesInAKeysTiers() {
        StoreEventInfo info = new StoreEventInfo("m", 4096, "0x2a", "7", Tokens.of(1, 2));

        assertThat(convert(new BlockStoreEvent("k", List.of(MEMORY), info)).events())
                .containsExactly(BlockStored.of(BLOCK, BlockHash.of(7), Tokens.of(1, 2), 2, "CPU"));
        assertThat(convert(
                                new BlockStoreEvent("k", List.of(MEMORY), info),
                                new BlockUpdateEvent("k", List.of(MEMORY, MEMORY)))
                        .events())
                .isEmpty();
        assertThat(convert(new BlockUpdateEvent("k", List.of(DISK))).events())
                .containsExactly(
                        BlockStored.of(BLOCK, null, Tokens.NONE, 0, "STORAGE"), new BlockRemoved(BLOCK, "CPU", null));
        assertThat(convert(new BlockUpdateEvent("k", List.of())).events())
                .containsExactly(new BlockRemoved(BLOCK, "STORAGE", null));
    }

    @Test
    void shouldCountWhatRoutersCannotBeTold() {
        KvCacheEvent custom = new RawEvent("Mine", Packed.copyOf(Pack.bytes(Pack.list("Mine"))));
        convert(new BlockStoreEvent("k", List.of(MEMORY)));

        ConvertedBatch converted = convert(custom, new RemoveAllEvent(), new BlockUpdateEvent("k", List.of()));

        assertThat(converted.events()).containsExactly(new AllBlocksCleared());
        assertThat(converted.unconverted()).isEqualTo(2);
    }

    @ParameterizedTest
    @CsvSource({"0x41234125, 1092829477", "42, 42", "-1, -1", "18446744073709551615, -1", "abc, -5010229573455851542"})
    void shouldMapTextualHashesAsDocumented(String text, long bits) {
        assertThat(TextHash.ofBlock(text)).isEqualTo(bits);
    }

    @Test
    void shouldGiveRoutersIntegerHashesVllmsMediaAndARank() {
        byte[] digest = new byte[32];
        digest[31] = 0x2a;
        KvCacheEvent object =
                new ObjectEvent("stored", "key", BLOCK, null, Tokens.NONE, null, "disk", null, null, null, null);

        KvBatch array =
                KvBatch.scan(convert(new BlockRemoved(List.of(BlockHash.of(digest)), "CPU_PINNED", null), object)
                        .payload(OutputFormat.VLLM_ARRAY));

        assertThat(array.format()).isEqualTo(EventFormat.ENGINE_ARRAY);
        assertThat(array.rank()).isZero();
        assertThat(array.decode())
                .containsExactly(
                        new BlockRemoved(BLOCK, "CPU", null), BlockStored.of(BLOCK, null, Tokens.NONE, 0, "STORAGE"));
    }

    @Test
    void shouldKeepSaltedBlocksApartInTheArrayForm() {
        KvBatch salted = KvBatch.scan(Vectors.of("sglang-0.5.23").get(1).payload());

        byte[] array = new ConvertedBatch(salted, salted.decode(), new byte[0]).payload(OutputFormat.VLLM_ARRAY);

        assertThat(((BlockStored) KvBatch.scan(array).decode().get(0)).extraKeys())
                .isEqualTo(Packed.copyOf(Pack.bytes(List.of(List.of("salt")))));
    }

    private ConvertedBatch convert(KvCacheEvent... events) {
        KvBatch batch = KvBatch.scan(BatchWriter.batch(1.5, List.of(events)));
        return new ConvertedBatch(batch, batch.decode(), KeyNotes.take(batch.decode(), memory));
    }
}
