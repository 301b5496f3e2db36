package dev.kvstream.protocol.batch;

import static dev.kvstream.protocol.Pack.batch;
import static dev.kvstream.protocol.Pack.list;
import static dev.kvstream.protocol.Pack.map;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Pack;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.Packed;
import dev.kvstream.protocol.event.RawEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class KvBatchTest {
    @Test
    void shouldGiveTheCrc32cOfItsPayload() {
        KvBatch batch = batch(list("AllBlocksCleared"));
        CRC32C expected = new CRC32C();
        expected.update(batch.payload());

        assertThat(batch.checksum()).isEqualTo((int) expected.getValue());
    }

    @Test
    void shouldBeLenientWithMooncakeSources() {
        Object replicas = list(list("memory", "a"), list("short"), "text", list(1, 2), list("disk", "b", "c"));

        KvBatch batch = batch(list("BlockStoreEvent", "key", replicas, "m", "", "h", "", "", "trailing", map("x", 1)));

        StoreEventInfo info = new StoreEventInfo("m", 0, "h", "", Tokens.NONE);
        assertThat(batch.decode()).containsExactly(new BlockStoreEvent("key", List.of(Replica.memory("a")), info));
    }

    @Test
    void shouldKeepAnOddEventAsItCameAndServeItsNeighbours() {
        Object odd = list("BlockUpdateEvent", 7, list());

        KvBatch batch = batch(list("RemoveAllEvent"), odd, 42, list("MyEvent", 1), map("type", "AllBlocksCleared"));

        assertThat(batch.events())
                .extracting(EventView::problem)
                .containsExactly(
                        null,
                        "mooncake_key: must be a string",
                        "type: an event is an array that starts with its tag, or a map with a type",
                        null,
                        null);
        assertThat(batch.decode())
                .containsExactly(
                        new RemoveAllEvent(),
                        new RawEvent("BlockUpdateEvent", Packed.copyOf(Pack.bytes(odd))),
                        new RawEvent("", Packed.copyOf(Pack.bytes(42))),
                        new RawEvent("MyEvent", Packed.copyOf(Pack.bytes(list("MyEvent", 1)))),
                        new AllBlocksCleared());
        assertThatThrownBy(batch::requireReadable).hasMessage("events[1].mooncake_key: must be a string");
    }

    @Test
    void shouldReadShortArraysAndSglangsSaltMap() {
        KvBatch batch = batch(
                list("BlockStored", list(-1), null, list(1, 2), 2),
                list("BlockStored", list(5), null, list(3), 1, null, "CPU_PINNED", map("cache_salt", "salt")),
                list("BlockRemoved", list(5)));

        List<KvCacheEvent> events = batch.decode();
        assertThat(events.get(0))
                .isEqualTo(BlockStored.of(
                        List.of(BlockHash.parse("18446744073709551615").orElseThrow()),
                        null,
                        Tokens.of(1, 2),
                        2,
                        null));
        assertThat(((BlockStored) events.get(1)).cacheSalt()).isEqualTo("salt");
        assertThat(events.get(2)).isEqualTo(new BlockRemoved(List.of(BlockHash.of(5)), null, null));
        assertThat(batch.format()).isEqualTo(EventFormat.ENGINE_ARRAY);
    }

    @Test
    void shouldTellNewerMooncakeFromVllmByItsBytes() {
        Object stored = map(
                "type",
                "BlockStored",
                "block_hashes",
                list(-2),
                "event_type",
                "stored",
                "object_key",
                "k",
                "seq_hashes",
                list(),
                "medium",
                "cpu",
                "tenant_id",
                "t",
                "backend_id",
                "b",
                "event_id",
                9,
                "model_name",
                null,
                "token_ids",
                null,
                "block_size",
                null);

        KvBatch batch =
                KvBatch.scan(Pack.bytes(list(1_797_745_596_500L, list(stored, map("event_type", "cleared")), 0)));

        assertThat(batch.timestamp()).isEqualTo(1_797_745_596.5);
        assertThat(batch.format()).isEqualTo(EventFormat.MOONCAKE_MAP);
        assertThat(batch.decode())
                .containsExactly(
                        new ObjectEvent(
                                "stored",
                                "k",
                                List.of(BlockHash.of(-2)),
                                null,
                                Tokens.NONE,
                                null,
                                "cpu",
                                null,
                                "t",
                                "b",
                                9L),
                        ObjectEvent.cleared());
    }

    @ParameterizedTest
    @EnumSource(value = EventFormat.class, names = "UNKNOWN", mode = EnumSource.Mode.EXCLUDE)
    void shouldWriteAClearInEachEnginesOwnFormat(EventFormat format) {
        KvBatch clear = KvBatch.scan(BatchWriter.clear(format, 1_797_745_596.5, 3));

        assertThat(clear.clears()).isTrue();
        assertThat(clear.format()).isEqualTo(format);
        assertThat(clear.timestamp()).isEqualTo(1_797_745_596.5);
        assertThat(clear.rank()).isEqualTo(format == EventFormat.MOONCAKE ? null : (Long) 3L);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "c0 | must be a MessagePack array",
                "92a17890 | ts: must be a number",
                "920001 | events: must be a list",
                "920091 | cut short",
                "92009000 | more follows its end at byte 3",
                "920091c1 | not valid MessagePack",
                "92009192a178db7fffffff | cut short",
                "92009191db7fffffff | cut short",
                "92009192a178dd7fffffff | cut short",
                "9200dd7fffffff | over the limit"
            })
    void shouldNameWhatIsWrongWithAPayload(String hex, String cause) {
        assertThatThrownBy(() -> KvBatch.scan(HexFormat.of().parseHex(hex)))
                .isInstanceOf(MalformedException.class)
                .hasMessageContaining(cause);
    }

    @Test
    void shouldTakeNestingOf32AndRefuse33() {
        Object value = 0;
        for (int depth = 3; depth < Limits.MAX_DEPTH; depth++) {
            value = list(value);
        }
        Object deepest = value;

        assertThat(batch(list("Custom", deepest)).events()).hasSize(1);
        assertThatThrownBy(() -> batch(list("Custom", list(deepest))))
                .hasMessageContaining("nesting is deeper than 32");
    }

    @Test
    void shouldNotDecodeListsThatWouldTakeFarMoreMemoryThanTheirBytes() {
        BlockRemoved half = new BlockRemoved(Collections.nCopies(Limits.MAX_LISTED / 2, BlockHash.of(1)), null, null);
        Packed keys = Packed.copyOf(BatchWriter.pack(out -> out.packString("x".repeat(Limits.MAX_EXTRA_KEYS_BYTES))));
        BlockStored keyed =
                new BlockStored(List.of(), null, Tokens.NONE, 0, null, null, null, keys, null, null, null, null);

        assertThat(KvBatch.scan(BatchWriter.batch(0, List.of(keyed, half, half, half)))
                        .events())
                .extracting(EventView::problem)
                .containsExactly(
                        "extra_keys: it is over the limit of 1 MiB",
                        null,
                        null,
                        "block_hashes: the batch has over 1048576 hashes and replicas");
    }
}
