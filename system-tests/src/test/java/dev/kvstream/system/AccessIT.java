package dev.kvstream.system;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryStatsRequest;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.PublishResult;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Channels;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Listener;
import dev.kvstream.system.support.PublishStreamClient;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Users, tickets, expiry, and calls between the services. The package {@code access} has the rights of each route. */
@ResourceLock(Stack.SECURED)
class AccessIT {
    private final Stack stack = Stack.secured();
    private final Api admin = stack.api();
    private final Api reader = admin.with(stack.token("reader", "--rights", "read"));
    private final Api writer = admin.with(stack.token("writer", "--rights", "publish"));

    @Test
    void shouldSayThatATokenHasExpired() {
        Api expired = admin.with(stack.token("root", "--admin", "--expires", "0s"));

        assertThat(expired.get("/events").problem(401)).isEqualTo("The token has expired");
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
}
