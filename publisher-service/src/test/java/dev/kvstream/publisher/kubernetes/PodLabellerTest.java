package dev.kvstream.publisher.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import io.vertx.core.json.JsonObject;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PodLabellerTest {
    private final Vertx vertx = Vertx.vertx();
    private final Map<String, String> labels = new ConcurrentHashMap<>();
    private final AtomicInteger refusalsLeft = new AtomicInteger(1);
    private volatile PodLabeller.Role role = PodLabeller.Role.UNCONFIRMED_OWNER;

    @AfterEach
    void stop() {
        vertx.close().toCompletionStage().toCompletableFuture().join();
    }

    @Test
    void shouldTakeTheOtherPodsLabelOnlyAsAConfirmedOwnerAndTryAgainAfterAFailure(@TempDir Path account)
            throws IOException {
        Files.writeString(account.resolve("token"), "secret\n");
        Files.writeString(account.resolve("namespace"), "fleet");

        URI apiServer = URI.create("http://127.0.0.1:" + startApiServer().actualPort());
        new PodLabeller(vertx, new PodLabeller.Pods(apiServer, account, "a", "b"), () -> role).start();

        awaitLabels(Map.of("a", "owner"));
        role = PodLabeller.Role.OWNER;
        awaitLabels(Map.of("a", "owner", "b", "standby"));
        role = PodLabeller.Role.STANDBY;
        awaitLabels(Map.of("a", "standby", "b", "standby"));
    }

    private void awaitLabels(Map<String, String> expected) {
        await().untilAsserted(() -> assertThat(labels).isEqualTo(expected));
    }

    private HttpServer startApiServer() {
        return vertx.createHttpServer()
                .requestHandler(request -> request.body().onSuccess(body -> {
                    boolean allowed = "Bearer secret".equals(request.getHeader("Authorization"))
                            && refusalsLeft.getAndDecrement() <= 0;
                    if (allowed) {
                        JsonObject patch =
                                body.toJsonObject().getJsonObject("metadata").getJsonObject("labels");
                        labels.put(
                                request.path().replace("/api/v1/namespaces/fleet/pods/", ""),
                                patch.getString("kvstream.dev/role"));
                    }
                    request.response().setStatusCode(allowed ? 200 : 503).end();
                }))
                .listen(0, "127.0.0.1")
                .toCompletionStage()
                .toCompletableFuture()
                .join();
    }
}
