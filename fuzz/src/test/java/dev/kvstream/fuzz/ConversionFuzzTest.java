package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.kvstream.gateway.json.EventJsonWriter;
import dev.kvstream.gateway.json.Json;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.ConvertedBatch;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.protocol.convert.OutputFormat;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.params.provider.MethodSource;

/** Every batch that the scanner accepts can be converted for routers, and written as JSON. */
class ConversionFuzzTest {
    private static final ObjectMapper JSON = new ObjectMapper();

    @MethodSource("dev.kvstream.fuzz.BatchGenerator#seeds")
    @FuzzTest
    void fuzz(byte[] input) throws IOException {
        byte[] payload = BatchGenerator.batchOf(input);
        Optional<KvBatch> scanned = Parsing.attempt(payload, () -> KvBatch.scan(payload));
        if (scanned.isEmpty()) {
            return;
        }
        KvBatch batch = scanned.get();
        List<KvCacheEvent> decoded = batch.decode();
        ConvertedBatch converted = new ConvertedBatch(batch, decoded, KeyNotes.take(decoded, KeyMemory.onHeap(16)));
        assertEquals(converted.events(), reread(converted, OutputFormat.VLLM_MAP));
        assertEquals(withoutSalts(converted.events()), withoutSalts(reread(converted, OutputFormat.VLLM_ARRAY)));

        for (EventView event : batch.events()) {
            byte[] json = Json.write(out -> EventJsonWriter.write(event, batch.rank(), out));
            assertEquals(event.type(), JSON.readTree(json).path("type").textValue());
        }
    }

    private static List<KvCacheEvent> reread(ConvertedBatch converted, OutputFormat format) {
        return KvBatch.scan(converted.payload(format)).requireReadable().decode();
    }

    /** The array form moves a salt into the extra keys, so neither of the two is compared. */
    private static List<KvCacheEvent> withoutSalts(List<? extends KvCacheEvent> events) {
        return events.stream()
                .<KvCacheEvent>map(
                        event -> event instanceof BlockStored store ? RedactionFuzzTest.withoutSalt(store) : event)
                .toList();
    }
}
