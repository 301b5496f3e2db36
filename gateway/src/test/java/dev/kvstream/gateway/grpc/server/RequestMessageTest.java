package dev.kvstream.gateway.grpc.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishRequest;
import io.grpc.MethodDescriptor;
import io.vertx.core.buffer.Buffer;
import java.util.HexFormat;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class RequestMessageTest {
    private static final MethodDescriptor.Marshaller<PublishRequest> MARSHALLER =
            KvStreamGrpc.getPublishMethod().getRequestMarshaller();

    private final RequestMessage request = new RequestMessage(1000);

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 4, 5, 6, 100, 2000})
    void shouldReadAMessageHoweverItsFramesAreCut(int frameBytes) {
        PublishRequest message = PublishRequest.newBuilder()
                .setStream("s")
                .setPayload(ByteString.copyFromUtf8("p".repeat(994)))
                .build();
        Buffer framed = Buffer.buffer().appendByte((byte) 0).appendInt(1000).appendBytes(message.toByteArray());

        for (int at = 0; at < framed.length(); at += frameBytes) {
            request.add(framed.slice(at, Math.min(framed.length(), at + frameBytes)));
            request.add(Buffer.buffer());
        }

        assertThat(request.parse(MARSHALLER)).isEqualTo(message);
    }

    @ParameterizedTest
    @CsvSource({
        "'', INVALID_ARGUMENT: The call ended before its message did",
        "000000, INVALID_ARGUMENT: The call ended before its message did",
        "00000000020a, INVALID_ARGUMENT: The call ended before its message did",
        "00000000000000000000, INVALID_ARGUMENT: The call has more than one message",
        "00000000020a05, INVALID_ARGUMENT: The message is not valid protobuf",
        "0100000000, UNIMPLEMENTED: Requests must not be compressed",
        "00000003e9, RESOURCE_EXHAUSTED: A message of 1001 bytes is over the limit of 1000",
        "00ffffffff, RESOURCE_EXHAUSTED: A message of 4294967295 bytes"
    })
    void shouldNameWhatIsWrong(String hex, String refusal) {
        assertThatThrownBy(() -> {
                    request.add(Buffer.buffer(HexFormat.of().parseHex(hex)));
                    request.parse(MARSHALLER);
                })
                .hasMessageStartingWith(refusal);
    }
}
