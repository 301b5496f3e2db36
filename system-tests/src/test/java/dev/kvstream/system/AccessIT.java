package dev.kvstream.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryStatsRequest;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishResult;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Channels;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Listener;
import dev.kvstream.system.support.PublishStreamClient;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCalls;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.URI;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@ResourceLock(Stack.SECURED)
class AccessIT {
    /** Every route, with the right that it needs. */
    private static final Map<String, List<String>> ROUTES = Map.of(
            "read",
                    List.of(
                            "GET /api/v1/events",
                            "GET /api/v1/events?follow=true",
                            "GET /api/v1/streams",
                            "GET /api/v1/streams/s",
                            "GET /api/v1/streams/s/snapshot",
                            "GET /api/v1/keys/k",
                            "POST /api/v1/match",
                            "GET /api/v1/manifest",
                            "GET /api/v1/stats",
                            "POST /api/v1/tickets",
                            "POST /api/v1/subscriptions/1/ack",
                            "GET /q/metrics",
                            "POST /subscribe/c",
                            "POST /latest/unsubscribe/1",
                            "GET /v0/listen/1",
                            "GET /pop/l",
                            "GET /events"),
            "publish", List.of("POST /api/v1/streams/s/events", "POST /publish/c", "POST /latest/push/l"),
            "admin",
                    List.of(
                            "PUT /api/v1/streams/s",
                            "DELETE /api/v1/streams/s",
                            "PUT /api/v1/manifest",
                            "GET /api/v1/subscribers",
                            "PUT /api/v1/subscribers/x",
                            "DELETE /api/v1/subscribers/x",
                            "GET /stats/subscriptions",
                            "GET /api/v1/streams/../subscribers",
                            "GET /dashboard/../api/v1/subscribers"));

    private static final Set<String> ADMIN_METHODS = Set.of(
            "PutStream",
            "PatchStream",
            "DeleteStream",
            "ListSubscribers",
            "MoveSubscriber",
            "DeleteSubscriber",
            "PutManifest");

    private final Stack stack = Stack.secured();
    private final Api admin = stack.api();
    private final Api reader = admin.with(stack.token("reader", "--rights", "read"));
    private final Api writer = admin.with(stack.token("writer", "--rights", "publish"));

    @Test
    void shouldRefuseAMissingWrongOrExpiredTokenOnEveryRoute() {
        String foreign = Cli.start(
                        "token",
                        "--user",
                        "root",
                        "--admin",
                        "--data",
                        Cli.newFolder("other-key").toString())
                .result()
                .strip();
        String claims = admin.token().split("\\.")[1];
        String unsigned = Base64.getUrlEncoder().withoutPadding().encodeToString("{\"alg\":\"none\"}".getBytes(UTF_8))
                + "." + claims + ".";
        String expired = stack.token("root", "--admin", "--expires", "0s");

        for (String token : List.of("", "nonsense", foreign, unsigned, expired)) {
            ROUTES.values().stream()
                    .flatMap(List::stream)
                    .forEach(route -> assertThat(status(admin.with(token), route))
                            .as(route)
                            .isEqualTo(401));
            KvStreamGrpc.getServiceDescriptor()
                    .getMethods()
                    .forEach(method -> assertThat(code(token, method))
                            .as(method.getBareMethodName())
                            .isEqualTo(Status.Code.UNAUTHENTICATED));
        }
        assertThat(admin.with(expired).get("/events").problem(401)).isEqualTo("The token has expired");
        assertThat(admin.with("").get("/q/health/ready").status()).isEqualTo(200);
    }

    @Test
    void shouldRefuseEveryRouteToATokenWithoutItsRight() {
        ROUTES.forEach((right, routes) -> routes.forEach(route -> {
            assertThat(status(right.equals("read") ? writer : reader, route))
                    .as(route)
                    .isEqualTo(403);
            assertThat(status(right.equals("publish") ? reader : writer, route))
                    .as(route)
                    .isEqualTo(403);
        }));
        for (MethodDescriptor<?, ?> method : KvStreamGrpc.getServiceDescriptor().getMethods()) {
            boolean publishes = method.getBareMethodName().startsWith("Publish");
            boolean reads = !publishes && !ADMIN_METHODS.contains(method.getBareMethodName());
            assertThat(letsIn(reader, method)).as(method.getBareMethodName()).isEqualTo(reads);
            assertThat(letsIn(writer, method)).as(method.getBareMethodName()).isEqualTo(publishes);
        }
    }

    @Test
    void shouldKeepUsersSubscriptionsAndEventsApart() {
        Listener own = Listener.subscribe(reader, "owners", "subscriber_id=owners");
        Listener everyones = Listener.subscribe(reader, "owners", "promisc=true");
        writer.post("/publish/owners", "{'data':1}").json();
        String cursor = writer.publish("owners", Events.update("ownerless"))
                .json()
                .get("cursor")
                .asText();

        for (Listener listener : List.of(own, everyones)) {
            admin.get("/listen/" + listener.id()).problem(403);
            admin.post("/unsubscribe/" + listener.id(), "").problem(403);
            admin.post("/api/v1/subscriptions/" + listener.id() + "/ack", "{'cursor':'%s'}", cursor)
                    .problem(403);
        }
        admin.post("/subscribe/owners?subscriber_id=owners", "").problem(403);
        admin.get("/api/v1/events?follow=true&stream=owners&subscriber_id=owners")
                .problem(403);
        assertThat(own.next().get("type").asText()).isEqualTo("dev.kvstream.batch");
        assertThat(everyones.next().get("owner").asText()).isEqualTo("writer");
    }

    @Test
    void shouldLetATicketStartAReadAndNothingElseAndEndAFollowWithItsToken() throws IOException {
        Api brief = admin.with(stack.token("browser", "--rights", "read", "--expires", "4s"));
        String ticket = brief.post("/api/v1/tickets", "").json().get("ticket").asText();
        Api nobody = admin.with("");

        try (SseClient follower = SseClient.follow(nobody, "stream=mooncake&ticket=" + ticket)) {
            nobody.get("/api/v1/streams?ticket=" + ticket).problem(401);
            admin.with(ticket).get("/api/v1/streams").problem(401);
            nobody.get("/api/v1/events?ticket=" + reader.token()).problem(401);
            assertThat(follower.await("error").get("detail").asText()).isEqualTo("The token has expired");
        }
        nobody.get("/api/v1/events?ticket=" + ticket).problem(401);
    }

    @Test
    void shouldEndAStreamOfPublishesWithItsToken() {
        PublishStreamClient client =
                new PublishStreamClient(stack.channel(stack.token("brief", "--rights", "publish", "--expires", "4s")));

        client.send("until-expiry", Events.batch("k"), Ack.ACK_LOGGED);

        assertThat(client.awaitStatus().getCode()).isEqualTo(Status.Code.UNAUTHENTICATED);
        assertThat(client.results()).singleElement().matches(PublishResult::hasResponse);
    }

    @ParameterizedTest
    @ValueSource(strings = {"publisher-service", "replay-service-1", "history-service"})
    void shouldAnswerOnlyTheOtherServicesAndOnlyOverTls(String service) {
        ManagedChannel channel =
                Channels.to(URI.create(stack.api(service).url()).getPort(), true);
        try {
            for (String token : List.of("", admin.token())) {
                assertThatThrownBy(() -> HistoryGrpc.newBlockingStub(Channels.with(channel, token))
                                .getStats(HistoryStatsRequest.getDefaultInstance()))
                        .hasMessageStartingWith("UNAUTHENTICATED");
            }
        } finally {
            channel.shutdownNow();
        }
        assertThat(stack.api(service).get("/q/health/ready").status()).isEqualTo(200);
        assertThatThrownBy(() -> new Api("http://" + stack.address(service), "").get("/q/health"))
                .isInstanceOf(UncheckedIOException.class);
    }

    private static int status(Api api, String route) {
        return api.call(route.split(" ")[0], route.split(" ")[1], "").status();
    }

    private boolean letsIn(Api user, MethodDescriptor<?, ?> method) {
        Status.Code code = code(user.token(), method);
        assertThat(code)
                .isIn(
                        Status.Code.OK,
                        Status.Code.INVALID_ARGUMENT,
                        Status.Code.NOT_FOUND,
                        Status.Code.PERMISSION_DENIED);
        return code != Status.Code.PERMISSION_DENIED;
    }

    /** Of a call with an empty request. */
    private <Q, R> Status.Code code(String token, MethodDescriptor<Q, R> method) {
        ClientCall<Q, R> call =
                stack.channel(token).newCall(method, CallOptions.DEFAULT.withDeadlineAfter(Duration.ofSeconds(20)));
        try {
            ClientCalls.blockingServerStreamingCall(call, method.parseRequest(InputStream.nullInputStream()))
                    .hasNext();
            return Status.Code.OK;
        } catch (StatusRuntimeException e) {
            return e.getStatus().getCode();
        } finally {
            call.cancel("done", null);
        }
    }
}
