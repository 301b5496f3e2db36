package dev.kvstream.gateway.grpc.server;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import io.vertx.core.buffer.Buffer;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MessageReaderTest {
    private final MessageReader reader = new MessageReader(40_000);

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 4, 5, 6, 100, 2000, 100_000})
    void shouldReadMessagesHoweverTheirFramesAreCut(int frameBytes) {
        List<String> messages = List.of("first", "", "p".repeat(40_000), "last", "");
        Buffer body = Buffer.buffer();
        messages.forEach(
                text -> body.appendByte((byte) 0).appendInt(text.length()).appendString(text));

        List<String> read = new ArrayList<>();
        for (int at = 0; at < body.length(); at += frameBytes) {
            reader.add(body.slice(at, Math.min(body.length(), at + frameBytes)));
            reader.add(Buffer.buffer());
            for (ByteString message = reader.next(); message != null; message = reader.next()) {
                read.add(message.toStringUtf8());
            }
        }

        assertThat(read).isEqualTo(messages);
        assertThat(reader.isWithinMessage()).isFalse();
    }
}
