package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.gateway.json.EventJsonReader;
import dev.kvstream.gateway.json.EventJsonWriter;
import dev.kvstream.gateway.json.Json;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.LooseEvents;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/** A publish's JSON is either refused, or gives events that read back as JSON which can be published again. */
class EventJsonFuzzTest {
    static Stream<byte[]> fuzz() {
        return Stream.concat(
                Seeds.batches()
                        .flatMap(batch -> KvBatch.scan(batch).events().stream().limit(1))
                        .map(EventJsonFuzzTest::jsonOf),
                Seeds.texts(
                        "{\"events\":[{\"type\":\"Own\",\"a\":[1.5,null,true,{\"b\":\"\\u00e9\"}]}],\"ts\":1}",
                        "[{\"type\":\"Own\",\"fields\":[18446744073709551615]}]\n{\"type\":\"RemoveAllEvent\"}"));
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] body) {
        Parsing.attempt(body, () -> read(body)).ifPresent(events -> {
            for (EventView event : events) {
                List<EventView> again = read(jsonOf(event));
                assertEquals(
                        List.of(event.decode()),
                        again.stream().map(EventView::decode).toList());
            }
        });
    }

    private static List<EventView> read(byte[] body) {
        return EventJsonReader.read(body).stream()
                .map(event -> LooseEvents.check(event.toByteArray()))
                .toList();
    }

    private static byte[] jsonOf(EventView event) {
        return Json.write(out -> EventJsonWriter.write(event, null, out));
    }
}
