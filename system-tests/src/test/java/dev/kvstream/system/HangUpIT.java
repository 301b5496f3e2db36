package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Certificates;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.Http2Settings;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.PemTrustOptions;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A caller that gives up on an HTTP/2 request leaves nothing behind, and its other requests go on. */
@ResourceLock(Stack.SECURED)
class HangUpIT {
    private static final String HELD_SNAPSHOT = "/api/v1/streams/held/snapshot";
    private static final Buffer EMPTY_GRPC_MESSAGE = Buffer.buffer(new byte[5]);

    private final Stack stack = Stack.secured();
    private final Api api = stack.api();
    private final int loggedBefore = log().length();
    private final Vertx vertx = Vertx.vertx();

    /** It has no room for a response's body, which therefore waits in the gateway. */
    private final HttpClient client = vertx.createHttpClient(new HttpClientOptions()
            .setProtocolVersion(HttpVersion.HTTP_2)
            .setInitialSettings(new Http2Settings().setInitialWindowSize(0))
            .setSsl(true)
            .setUseAlpn(true)
            .setTrustOptions(new PemTrustOptions().addCertPath(Certificates.CERTIFICATE.toString())));

    @AfterEach
    void stop() {
        await(vertx.close());
    }

    @ParameterizedTest
    @CsvSource({"GET, /api/v1/stats", "GET, /dashboard/main.js", "POST, /kvstream.v1.KvStream/GetStats"})
    void shouldKeepTheConnectionWhenAResponseIsCancelledHalfWay(String method, String path) {
        HttpClientRequest request = request(method, path, api.token());
        HttpClientResponse response = await(
                method.equals("GET")
                        ? request.send()
                        : request.putHeader("Content-Type", "application/grpc").send(EMPTY_GRPC_MESSAGE));
        assertThat(response.statusCode()).isEqualTo(200);

        cancel(request);

        assertGoesOn(request.connection());
    }

    @Test
    void shouldStartNothingForACallerThatLeftWhileItsTokenWasChecked() {
        eventually().until(() -> followers() == 0);
        HttpConnection connection =
                await(request("HEAD", "/", "").send()).request().connection();

        // While the gateway is stopped, so that it reads each request and its cancellation together.
        stack.signal("gateway", "STOP");
        try {
            for (String path : List.of("/api/v1/events?follow=true", "/api/v1/stats", "/listen/1")) {
                for (String token : List.of(api.token(), "")) {
                    HttpClientRequest request = request("GET", path, token);
                    await(request.end());
                    cancel(request);
                }
            }
            await(request("HEAD", "/", "").end()); // once this is written, so is the last cancellation
        } finally {
            stack.signal("gateway", "CONT");
        }

        assertGoesOn(connection);
        assertThat(followers()).isZero();
    }

    @Test
    void shouldRefuseASnapshotOverTheLimitQuietlyAndFreeThePlacesOfThoseThatLeave() {
        api.publish("held", Events.block(1, "GPU")).json();
        List<HttpClientRequest> held = Stream.generate(() -> request("GET", HELD_SNAPSHOT, api.token()))
                .limit(16)
                .toList();
        held.forEach(request -> assertThat(await(request.send()).statusCode()).isEqualTo(200));

        assertThat(api.get(HELD_SNAPSHOT).problem(429)).contains("16 snapshots");
        held.forEach(HangUpIT::cancel);

        assertGoesOn(held.get(0).connection());
        assertThat(api.get(HELD_SNAPSHOT).json().get("events")).hasSize(1);
    }

    @Test
    void shouldTakeInABodyThatNoRouteReads() {
        HttpClientRequest request = request("POST", "/api/v1/mistyped", api.token());
        await(request.end(Buffer.buffer(new byte[2 << 20])));

        assertThat(await(request.response()).statusCode()).isEqualTo(404);
        for (int i = 0; i < 2; i++) {
            api.post("/api/v1/mistyped", "x".repeat(2 << 20)).problem(404);
        }
    }

    private void assertGoesOn(HttpConnection connection) {
        HttpClientRequest next = request("GET", "/api/v1/streams", api.token());
        assertThat(await(next.send()).statusCode()).isEqualTo(200);
        assertThat(next.connection()).isSameAs(connection);
        assertThat(log().substring(loggedBefore)).doesNotContain("ERROR");
    }

    private HttpClientRequest request(String method, String path, String token) {
        return await(client.request(HttpMethod.valueOf(method), stack.port(), "127.0.0.1", path))
                .putHeader("Authorization", "Bearer " + token);
    }

    private static void cancel(HttpClientRequest request) {
        assertThat(request.reset()).as("the request was still open").isTrue();
    }

    private int followers() {
        return api.stats().at("/gateway/followers").asInt();
    }

    private String log() {
        return Cli.read(stack.data().resolve("logs/gateway.log"));
    }

    private static <T> T await(Future<T> future) {
        return future.toCompletionStage()
                .toCompletableFuture()
                .orTimeout(30, TimeUnit.SECONDS)
                .join();
    }
}
