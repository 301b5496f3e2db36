package dev.kvstream.gateway.grpc.server;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.gateway.memory.RequestMemory;
import io.vertx.core.buffer.Buffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MessageReaderTest {
    private final RequestMemory memory = new RequestMemory(0, 50_000, Duration.ofSeconds(20), () -> 0);
    private final MessageReader reader = new MessageReader(60_000, memory, Runnable::run, cause -> {});

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 4, 5, 6, 100, 2000, 100_000})
    void shouldReadMessagesAndSkipThoseWithoutRoomHoweverTheirFramesAreCut(int frameBytes) {
        List<String> messages = List.of("first", "", "p".repeat(40_000), "q".repeat(60_000), "last", "");
        Buffer body = Buffer.buffer();
        messages.forEach(
                text -> body.appendByte((byte) 0).appendInt(text.length()).appendString(text));

        List<String> read = new ArrayList<>();
        for (int at = 0; at < body.length(); at += frameBytes) {
            reader.add(body.slice(at, Math.min(body.length(), at + frameBytes)));
            reader.add(Buffer.buffer());
            for (MessageReader.Outcome outcome = reader.next(); outcome != null; outcome = reader.next()) {
                if (outcome instanceof MessageReader.Received message) {
                    read.add(message.bytes().toStringUtf8());
                    message.reservation().release();
                } else {
                    read.add("refused");
                }
            }
        }

        assertThat(read).containsExactly("first", "", messages.get(2), "refused", "last", "");
        assertThat(memory.usedBytes()).isZero();
        assertThat(reader.isWithinMessage()).isFalse();
    }
}
