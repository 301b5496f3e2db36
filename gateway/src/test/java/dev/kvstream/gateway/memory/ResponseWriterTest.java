package dev.kvstream.gateway.memory;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.Router;
import java.time.Duration;
import java.util.concurrent.CompletionException;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

@Timeout(60)
class ResponseWriterTest {
    /** This is more than the sockets' buffers hold. */
    private static final int BYTES = 24 << 20;

    private final Vertx vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));
    private final AtomicLong nowNanos = new AtomicLong();
    private final ResponseMemory memory = new ResponseMemory(BYTES, BYTES, nowNanos::get);

    @AfterEach
    void stop() {
        join(vertx.close());
    }

    @ParameterizedTest
    @CsvSource({"HTTP_1_1, /whole", "HTTP_1_1, /streamed", "HTTP_2, /whole", "HTTP_2, /streamed"})
    void shouldCountAResponseUntilItIsTakenOrItsClientIsCutOff(HttpVersion version, String path) {
        int port = serve();
        HttpClient client = clientOf(version);

        HttpClientResponse slow = getPaused(client, port, path);
        await().until(() -> !memory.hasRoomToWrite());
        assertThat(join(readRest(slow)).length()).isEqualTo(BYTES);
        await().until(memory::hasRoomToWrite);

        HttpClientResponse stalled = getPaused(client, port, path);
        Future<Buffer> body = stalled.body();
        await().until(() -> !memory.hasRoomToWrite());
        nowNanos.addAndGet(Duration.ofSeconds(2).toNanos());
        memory.cutOffStalled();

        assertThat(memory.hasRoomToWrite()).isTrue();
        stalled.resume();
        assertThatThrownBy(() -> join(body)).isInstanceOf(CompletionException.class);
    }

    @ParameterizedTest
    @EnumSource(names = {"HTTP_1_1", "HTTP_2"})
    void shouldNotCutOffAClientThatKeepsReading(HttpVersion version) {
        HttpClientResponse steady = getPaused(clientOf(version), serve(), "/twice");
        await().until(() -> !memory.hasRoomToWrite());
        AtomicLong taken = new AtomicLong();
        Future<Void> end = steady.end();

        // A second passes for each 8 MiB that the client takes, so the second write waits for three seconds.
        steady.handler(chunk -> {
            taken.addAndGet(chunk.length());
            nowNanos.addAndGet(Duration.ofSeconds(chunk.length()).toNanos() / (8 << 20));
            memory.cutOffStalled();
        });
        steady.resume();

        join(end);
        assertThat(taken).hasValue(BYTES + BYTES / 2);
    }

    private HttpClient clientOf(HttpVersion version) {
        return vertx.createHttpClient(
                new HttpClientOptions().setProtocolVersion(version).setHttp2ClearTextUpgrade(false));
    }

    private int serve() {
        Router router = Router.router(vertx);
        router.route().handler(context -> {
            ResponseWriter.countWhenEnded(memory, context);
            context.next();
        });
        router.get("/whole").handler(context -> context.response().end(Buffer.buffer(new byte[BYTES])));
        router.get("/streamed").handler(context -> {
            context.response().setChunked(true);
            new ResponseWriter(memory, context).write(Buffer.buffer(new byte[BYTES]));
            context.response().end();
        });
        router.get("/twice").handler(context -> {
            context.response().setChunked(true);
            ResponseWriter writer = new ResponseWriter(memory, context);
            writer.write(Buffer.buffer(new byte[BYTES]));
            writer.write(Buffer.buffer(new byte[BYTES / 2]));
            context.response().end();
        });
        return join(vertx.createHttpServer().requestHandler(router).listen(0, "127.0.0.1"))
                .actualPort();
    }

    private static HttpClientResponse getPaused(HttpClient client, int port, String path) {
        return join(client.request(HttpMethod.GET, port, "127.0.0.1", path).compose(request -> {
            Future<HttpClientResponse> paused = request.response().map(HttpClientResponse::pause);
            request.end();
            return paused;
        }));
    }

    private static Future<Buffer> readRest(HttpClientResponse response) {
        Future<Buffer> body = response.body();
        response.resume();
        return body;
    }

    private static <T> T join(Future<T> future) {
        return future.toCompletionStage().toCompletableFuture().join();
    }
}
