package dev.kvstream.protocol.convert;

import static dev.kvstream.protocol.Pack.list;
import static dev.kvstream.protocol.Pack.map;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.Pack;
import dev.kvstream.protocol.Vectors;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Tokens;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.value.Value;

class AdditionalKeysTest {
    @Test
    void shouldConvertVllmsNewestKeysToTheSameEvents() throws IOException {
        KvBatch batch = KvBatch.scan(Vectors.of("vllm-0.33.0").get(6).payload());

        byte[] converted = convert(batch).payload(OutputFormat.VLLM_MAP);

        assertThat(eventsOf(converted).toString()).contains("locality", "lookahead_token_ids", "session_id");
        assertThat(eventsOf(converted)).isEqualTo(eventsOf(batch.payload()));
    }

    @Test
    void shouldKeepEachEventsOwnKeysPastEventsThatAreLeftOutOrDoubled() {
        KvBatch batch = Pack.batch(
                list("Custom"),
                list("BlockStoreEvent", "k", list(list("memory", "a"), list("disk", "b"))),
                store("locality", "REMOTE", "lookahead_token_ids", list(list(5, 6))),
                map("type", "BlockRemoved", "block_hashes", list(1), "locality", "LOCAL", "ownership", "fs"),
                map("type", "AllBlocksCleared", "reason", "sleep"));

        List<AdditionalKeys> keys = convert(batch).packedEvents(OutputFormat.VLLM_MAP).stream()
                .map(event -> AdditionalKeys.of(KvBatch.scanEvent(event)))
                .toList();

        assertThat(keys)
                .extracting(it -> it.text(AdditionalKeys.LOCALITY))
                .containsExactly(null, null, "REMOTE", "LOCAL", null);
        assertThat(keys.get(2).lookahead()).containsExactly(Tokens.of(5, 6));
        assertThat(keys.get(3).text(AdditionalKeys.OWNERSHIP)).isEqualTo("fs");
        assertThat(keys.get(4).text("reason")).isEqualTo("sleep");
    }

    @Test
    void shouldLeaveOutWhatARouterCouldMisreadOrFailOn() {
        Map<Object, Object> event = store("locality", 7, "lookahead_token_ids", list(5), "event_type", "other");
        event.putAll(map("seq_hashes", list(9), "numbered", map(1, 2), "unset", null, "k".repeat(256), 1));
        event.put("plain", map("a", list(1, 2.5, null)));

        assertThat(addedKeys(Pack.batch(event))).containsExactly("plain");
    }

    @Test
    void shouldLeaveOutAValueWithAnExtensionType() {
        byte[] event = BatchWriter.pack(out -> {
            out.packMapHeader(3).packString("type").packString("BlockStored");
            out.packString("block_hashes").packArrayHeader(0);
            out.packString("times").packArrayHeader(1).packTimestamp(1000L);
        });

        assertThat(addedKeys(KvBatch.scan(BatchWriter.join(1.5, List.of(event), null))))
                .isEmpty();
    }

    @Test
    void shouldBoundUnknownKeysAndStillKeepTheNamedOnes() {
        Map<Object, Object> event = store();
        IntStream.range(0, 40).forEach(i -> event.put("key" + i, i));
        event.put("ownership", "fs");

        assertThat(addedKeys(Pack.batch(event)))
                .hasSize(AdditionalKeys.MAX_UNKNOWN_KEYS + 1)
                .endsWith("key31", "ownership");
    }

    @Test
    void shouldWriteTheArrayFormAsIfTheKeysWereNotThere() {
        assertThat(convert(Pack.batch(store("locality", "REMOTE"))).payload(OutputFormat.VLLM_ARRAY))
                .isEqualTo(convert(Pack.batch(store())).payload(OutputFormat.VLLM_ARRAY));
    }

    private static Map<Object, Object> store(Object... moreKeys) {
        Map<Object, Object> event = map("type", "BlockStored", "block_hashes", list(1), "token_ids", list(1, 2));
        event.putAll(map(moreKeys));
        return event;
    }

    private static ConvertedBatch convert(KvBatch batch) {
        List<KvCacheEvent> decoded = batch.decode();
        return new ConvertedBatch(batch, decoded, KeyNotes.take(decoded, KeyMemory.onHeap(16)));
    }

    /** The keys of the converted store that follow those that every store has. */
    private static List<String> addedKeys(KvBatch batch) {
        List<String> names = new ArrayList<>();
        KvBatch.scan(convert(batch).payload(OutputFormat.VLLM_MAP))
                .requireReadable()
                .events()
                .get(0)
                .forEachField((name, kind, in) -> {
                    names.add(name);
                    in.skip(0);
                });
        return names.subList(names.indexOf("lora_name") + 1, names.size());
    }

    private static Value eventsOf(byte[] payload) throws IOException {
        try (MessageUnpacker unpacker = MessagePack.newDefaultUnpacker(payload)) {
            return unpacker.unpackValue().asArrayValue().get(1);
        }
    }
}
