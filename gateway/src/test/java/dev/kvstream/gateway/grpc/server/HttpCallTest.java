package dev.kvstream.gateway.grpc.server;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishError;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResult;
import dev.kvstream.api.v1.PublishResults;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.vertx.core.MultiMap;
import java.net.URLDecoder;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(60)
class HttpCallTest {
    private static final Metadata.Key<String> TEXT = Metadata.Key.of("note", Metadata.ASCII_STRING_MARSHALLER);
    private static final Metadata.Key<byte[]> BINARY = Metadata.Key.of("note-bin", Metadata.BINARY_BYTE_MARSHALLER);

    @AutoClose
    private static final TestServer SERVER = new TestServer();

    private final ClientCall<PublishRequest, PublishResults> client =
            SERVER.channel.newCall(KvStreamGrpc.getPublishStreamMethod(), CallOptions.DEFAULT);
    private final CompletableFuture<Metadata> headers = new CompletableFuture<>();
    private final CompletableFuture<StatusRuntimeException> closed = new CompletableFuture<>();

    @Test
    void shouldCarryTextAndBinaryMetadataBothWays() throws Exception {
        TestServer.Handler handler = start(metadata("request"));

        handler.run(() -> {
            handler.call.sendHeaders(metadata("headers"));
            handler.call.close(Status.NOT_FOUND.withDescription("no such é + 100%"), metadata("trailers"));
        });

        assertHolds(handler.headers, "request");
        assertHolds(headers.get(), "headers");
        assertHolds(requireNonNull(closed.get().getTrailers()), "trailers");
        assertThat(closed.get()).hasMessage("NOT_FOUND: no such é + 100%");
        assertThat(handler.events).containsExactly("complete");
    }

    @Test
    void shouldHoldTheClientBackUntilTheHandlerAsksForMessages() throws Exception {
        TestServer.Handler handler = start(new Metadata());
        List<String> sent = IntStream.range(0, 100).mapToObj(i -> "s" + i).toList();
        sent.forEach(stream -> client.sendMessage(PublishRequest.newBuilder()
                .setStream(stream)
                .setPayload(ByteString.copyFrom(new byte[10_000]))
                .build()));

        handler.run(() -> handler.call.request(2));
        await().until(() -> handler.events.size() >= 2);
        // An answer on the same connection shows that the server has dealt with what the window let through.
        handler.run(() -> handler.call.sendHeaders(new Metadata()));
        headers.get();

        assertThat(handler.events).containsExactly("s0", "s1");
        assertThat(client.isReady()).isFalse();
        client.halfClose();
        handler.run(() -> handler.call.request(98));
        await().until(() -> handler.events.contains("half-close"));
        assertThat(handler.events.subList(0, 100)).isEqualTo(sent);
    }

    @Test
    void shouldBeReadyOnlyWhileTheClientReads() throws Exception {
        TestServer.Handler handler = start(new Metadata());
        PublishResults large = PublishResults.newBuilder()
                .addResults(PublishResult.newBuilder()
                        .setError(PublishError.newBuilder().setMessage("x".repeat(200_000))))
                .build();

        handler.run(() -> {
            handler.call.sendHeaders(new Metadata());
            handler.call.sendMessage(large);
            handler.readyCount.set(0);
            assertThat(handler.call.isReady()).isFalse();
        });
        client.request(1);

        await().until(() -> handler.readyCount.get() > 0);
        client.cancel("done", null);
        await().until(() -> handler.events.contains("cancel"));
        assertThat(handler.events).containsExactly("cancel");
    }

    @Test
    void shouldEndACallAtItsDeadlineAndCancelItsHandler() throws Exception {
        MultiMap answer = SERVER.post("PublishStream", "grpc-timeout", "20m", new byte[0]);

        TestServer.Handler handler = SERVER.nextHandler();
        assertThat(describe(answer)).startsWith("DEADLINE_EXCEEDED");
        handler.run(() -> assertThat(handler.call.isCancelled()).isTrue());
        assertThat(handler.events).endsWith("cancel").doesNotContain("complete");
    }

    @ParameterizedTest
    @CsvSource({"2H, 7200000", "2M, 120000", "2S, 2000", "2m, 2", "1001u, 2", "1n, 1", "0n, 0"})
    void shouldRoundATimeoutUp(String timeout, long ms) {
        assertThat(GrpcHeaders.timeoutMs(timeout)).isEqualTo(ms);
    }

    @ParameterizedTest
    @CsvSource({
        "grpc-timeout, 0n, DEADLINE_EXCEEDED",
        "grpc-timeout, soon, INVALID_ARGUMENT: grpc-timeout:",
        "note-bin, %, INVALID_ARGUMENT: note-bin:"
    })
    void shouldNameAWrongHeader(String header, String value, String refusal) {
        assertThat(describe(SERVER.post("Publish", header, value, new byte[5]))).startsWith(refusal);
    }

    @ParameterizedTest
    @CsvSource({
        "'', INVALID_ARGUMENT: The call ended before its message did",
        "000000, INVALID_ARGUMENT: The call ended before its message did",
        "00000000020a, INVALID_ARGUMENT: The call ended before its message did",
        "00000000000000000000, INVALID_ARGUMENT: The call has more than one message",
        "00000000020a05, INVALID_ARGUMENT: The message is not valid protobuf",
        "0100000000, UNIMPLEMENTED: Requests must not be compressed",
        "0000004e21, RESOURCE_EXHAUSTED: A message of 20001 bytes is over the limit of 20000",
        "00ffffffff, RESOURCE_EXHAUSTED: A message of 4294967295 bytes"
    })
    void shouldNameWhatIsWrongWithABody(String hex, String refusal) {
        assertThat(describe(
                        SERVER.post("Publish", "te", "trailers", HexFormat.of().parseHex(hex))))
                .startsWith(refusal);
    }

    private TestServer.Handler start(Metadata metadata) throws InterruptedException {
        client.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onHeaders(Metadata received) {
                        headers.complete(received);
                    }

                    @Override
                    public void onClose(Status status, Metadata trailers) {
                        closed.complete(status.asRuntimeException(trailers));
                    }
                },
                metadata);
        return SERVER.nextHandler();
    }

    private static Metadata metadata(String text) {
        Metadata metadata = new Metadata();
        metadata.put(TEXT, text);
        metadata.put(BINARY, new byte[] {0, -1});
        metadata.put(BINARY, text.getBytes(UTF_8));
        return metadata;
    }

    private static void assertHolds(Metadata metadata, String text) {
        assertThat(metadata.get(TEXT)).isEqualTo(text);
        assertThat(metadata.getAll(BINARY)).containsExactly(new byte[] {0, -1}, text.getBytes(UTF_8));
    }

    private static String describe(MultiMap answer) {
        return Status.fromCodeValue(Integer.parseInt(answer.get("grpc-status"))).getCode() + ": "
                + URLDecoder.decode(answer.get("grpc-message"), UTF_8);
    }
}
