package dev.kvstream.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.gateway.position.TimeParser;
import java.time.Instant;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/** A time in a request is either refused, or gives Unix nanoseconds that survive a round trip. */
class TimeFuzzTest {
    static Stream<byte[]> fuzz() {
        return Seeds.texts(
                "2026-01-31T12:00:00Z", "2026-01-31T12:00:00.123456789 01:00", "2026-01-31", "2262-04-11 23:47:16.8");
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] input) {
        String text = new String(input, UTF_8);
        Optional<Long> lenient = Parsing.attempt(input, () -> TimeParser.parseAsUtc("from", text));
        Parsing.attempt(input, () -> TimeParser.parse("from", text))
                .ifPresent(nanos -> assertEquals(Optional.of(nanos), lenient));
        lenient.ifPresent(nanos -> assertEquals(
                nanos, TimeParser.parse("from", Instant.EPOCH.plusNanos(nanos).toString())));
    }
}
