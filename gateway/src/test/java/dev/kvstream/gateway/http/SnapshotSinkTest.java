package dev.kvstream.gateway.http;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.gateway.memory.ResponseMemory;
import dev.kvstream.gateway.memory.ResponseWriter;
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
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SnapshotSinkTest {
    private static final Duration LIMIT = Duration.ofSeconds(10);

    private final Vertx vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));

    @AfterEach
    void stop() {
        futureOf(vertx.close()).join();
    }

    /** End handlers release a call's permits. The larger size is more than the sockets' buffers hold. */
    @ParameterizedTest
    @CsvSource({"HTTP_1_1, 1", "HTTP_1_1, 25000000", "HTTP_2, 1", "HTTP_2, 25000000"})
    void shouldRunTheEndHandlersOfASnapshotThatFailsAfterItsFirstByte(HttpVersion version, int unreadBytes) {
        CompletableFuture<Boolean> ended = new CompletableFuture<>();
        CompletableFuture<Runnable> failSnapshot = new CompletableFuture<>();
        Router router = Router.router(vertx);
        router.route().handler(context -> {
            context.addEndHandler(result -> ended.complete(true));
            ResponseWriter writer = new ResponseWriter(new ResponseMemory(1 << 30, 1 << 30, () -> 0), context);
            SnapshotSink sink = new SnapshotSink(context.response(), writer);
            sink.open("", null);
            writer.write(Buffer.buffer(new byte[unreadBytes]));
            failSnapshot.complete(() -> sink.fail(new IllegalStateException("The partition went down")));
        });
        int port = futureOf(vertx.createHttpServer().requestHandler(router).listen(0, "127.0.0.1"))
                .join()
                .actualPort();
        HttpClient client = vertx.createHttpClient(
                new HttpClientOptions().setProtocolVersion(version).setHttp2ClearTextUpgrade(false));
        CompletableFuture<Void> body = new CompletableFuture<>();

        HttpClientResponse response = futureOf(client.request(HttpMethod.GET, port, "127.0.0.1", "/")
                        .compose(request -> request.send().map(opened -> {
                            opened.pause().end().onComplete(body::complete, body::completeExceptionally);
                            failSnapshot.join().run();
                            return opened;
                        })))
                .join();

        assertThat(ended).succeedsWithin(LIMIT);
        response.resume();
        assertThat(body.handle((done, failure) -> failure != null))
                .succeedsWithin(LIMIT)
                .isEqualTo(true);
    }

    private static <T> CompletableFuture<T> futureOf(Future<T> future) {
        return future.toCompletionStage().toCompletableFuture();
    }
}
