package dev.kvstream.gateway.grpc.server;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.PublishRequest;
import java.nio.ByteBuffer;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MessageWriterTest {
    @ParameterizedTest
    @ValueSource(ints = {1, 20, 200, 1200, 20_000})
    void shouldWriteTheSameBytesAsProtobufWhateverTheSizesOfFields(int maxFieldBytes) {
        Random random = new Random(maxFieldBytes);
        PublishRequest.Builder builder = PublishRequest.newBuilder();
        for (int i = 0; i < 300; i++) {
            byte[] payload = new byte[random.nextInt(maxFieldBytes)];
            random.nextBytes(payload);
            builder.addPayloads(ByteString.copyFrom(payload)).addCloudEvents(("é" + i).repeat(payload.length / 4));
        }
        byte[] expected = builder.build().toByteArray();

        assertThat(MessageWriter.frame(builder.build()).getBytes())
                .isEqualTo(ByteBuffer.allocate(5 + expected.length)
                        .put((byte) 0)
                        .putInt(expected.length)
                        .put(expected)
                        .array());
    }
}
