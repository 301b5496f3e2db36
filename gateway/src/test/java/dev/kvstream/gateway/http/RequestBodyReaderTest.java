package dev.kvstream.gateway.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.kvstream.gateway.memory.RequestMemory;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.ext.web.Router;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class RequestBodyReaderTest {
    private static final int LARGE_BYTES = 2 << 20;
    private static final Duration TIMEOUT = Duration.ofSeconds(20);

    private final Vertx vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));
    private final AtomicLong nowNanos = new AtomicLong();
    private final RequestMemory memory = new RequestMemory(LARGE_BYTES, 1 << 20, TIMEOUT, nowNanos::get);
    private final CompletableFuture<Boolean> parserStarted = new CompletableFuture<>();
    private final CompletableFuture<Boolean> parserMayEnd = new CompletableFuture<>();
    private final CompletableFuture<Boolean> responseEnded = new CompletableFuture<>();
    private int port;

    /** The parser of a large body waits for the test. */
    @BeforeEach
    void serve() {
        RequestBodyReader reader = new RequestBodyReader(memory);
        Router router = Router.router(vertx);
        router.post().handler(context -> {
            context.addEndHandler(ended -> responseEnded.complete(true));
            var unused = reader.read(
                            context,
                            body -> body.length == LARGE_BYTES && parserStarted.complete(true) && parserMayEnd.join())
                    .whenComplete((parsed, failure) ->
                            (failure == null ? new Problem(200, "") : Problem.of(failure)).send(context.response()));
        });
        port = vertx.createHttpServer()
                .requestHandler(router)
                .listen(0, "127.0.0.1")
                .toCompletionStage()
                .toCompletableFuture()
                .join()
                .actualPort();
    }

    @AfterEach
    void stop() {
        vertx.close().toCompletionStage().toCompletableFuture().join();
    }

    @Test
    void shouldAnswerAStalledBodyWith408AndCloseItsConnection() throws IOException {
        try (Socket stalled = send(LARGE_BYTES, 10)) {
            await().until(() -> memory.usedBytes() == LARGE_BYTES);
            try (Socket large = send(LARGE_BYTES, 0);
                    Socket small = send(10, 10)) {
                assertThat(statusOf(large)).contains("429");
                assertThat(statusOf(small)).contains("200");
            }

            nowNanos.addAndGet(TIMEOUT.toNanos());
            memory.endOverdue();

            assertThat(new String(stalled.getInputStream().readAllBytes(), UTF_8))
                    .startsWith("HTTP/1.1 408")
                    .contains("The request stalled");
            assertThat(memory.usedBytes()).isZero();
        }
    }

    @Test
    void shouldReleaseTheBodyOfACallerWhoLeavesWhileSending() throws IOException {
        Socket leaving = send(LARGE_BYTES, 10);
        await().until(() -> memory.usedBytes() == LARGE_BYTES);

        leaving.close();

        await().until(() -> memory.usedBytes() == 0);
    }

    @Test
    void shouldCountABodyWhoseCallerHasLeftUntilItsParserIsDone() throws IOException {
        Socket leaving = send(LARGE_BYTES, LARGE_BYTES);
        parserStarted.join();
        leaving.close();
        responseEnded.join();
        assertThat(memory.usedBytes()).isEqualTo(LARGE_BYTES);

        parserMayEnd.complete(true);

        await().until(() -> memory.usedBytes() == 0);
    }

    private Socket send(int length, int sentBytes) throws IOException {
        Socket socket = new Socket(InetAddress.getLoopbackAddress(), port);
        socket.getOutputStream()
                .write(("POST / HTTP/1.1\r\nHost: test\r\nContent-Length: " + length + "\r\n\r\n").getBytes(UTF_8));
        socket.getOutputStream().write(new byte[sentBytes]);
        return socket;
    }

    private static String statusOf(Socket socket) throws IOException {
        return new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8)).readLine();
    }
}
