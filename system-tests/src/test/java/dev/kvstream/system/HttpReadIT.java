package dev.kvstream.system;

import static dev.kvstream.system.support.Api.json;
import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import dev.kvstream.api.v1.Bookmark;
import dev.kvstream.api.v1.GapNotice;
import dev.kvstream.api.v1.MatchRequest;
import dev.kvstream.api.v1.MatchResponse;
import dev.kvstream.api.v1.Output;
import dev.kvstream.api.v1.PrefixMatch;
import dev.kvstream.api.v1.ResetNotice;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.api.v1.StreamStatus;
import dev.kvstream.api.v1.Subscriber;
import dev.kvstream.api.v1.Subscription;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import java.io.IOException;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.Iterator;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@ResourceLock(Stack.SHARED)
class HttpReadIT {
    private final Stack stack = Stack.shared();
    private final Api api = stack.api();
    private final String stream = "kv@read:" + UUID.randomUUID();

    @Test
    void shouldStartFromASequenceACursorOrATime() {
        String afterFirst =
                api.publish(stream, Events.update("k0")).json().get("cursor").asText();
        Instant between = Instant.now();
        api.publish(stream, Events.update("k1")).json();
        api.publish(stream, Events.update("k2")).json();

        assertThat(read("from_sequence=2")).containsExactly("2:k2");
        assertThat(read("from_sequence=3")).isEmpty();
        assertThat(read("from=" + afterFirst)).containsExactly("1:k1", "2:k2");
        assertThat(read("from=" + between.atOffset(ZoneOffset.ofHours(2)))).containsExactly("1:k1", "2:k2");
        assertThat(read("from=latest")).isEmpty();
        JsonNode page = api.get("/api/v1/events?limit=2&stream=" + stream).json();
        assertThat(page.get("records")).hasSize(2);
        assertThat(read("from=" + page.get("cursor").asText())).containsExactly("2:k2");
    }

    @Test
    void shouldFilterByTypeAndModelWithoutHidingRemovals() {
        String store = "{'type':'BlockStoreEvent','mooncake_key':'%s','replicas':[],'model_name':'%s'}";
        api.publish(stream, json(store + store + store, "a", "llama", "b", "qwen", "c", "") + Events.update("d"))
                .json();

        assertThat(read("type=BlockUpdateEvent")).containsExactly("0:d");
        assertThat(read("type=RemoveAllEvent")).isEmpty();
        assertThat(read("model=llama")).containsExactly("0:a,d");
        api.put(stream, json("{'model':'qwen'}")).json();
        assertThat(read("model=qwen&type=BlockStoreEvent")).containsExactly("0:b,c");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "stream=nowhere | 404 | stream: there is no \"nowhere\"",
                "from=AQAdhtAi9HJm3AH88n_7 | 400 | is not a cursor",
                "from=%21 | 400 | from: \"!\" is not a cursor",
                "from=2026-13-01T00:00:00Z | 400 | is not a time",
                "from_sequence=1 | 400 | from_sequence: it needs exactly one stream",
                "stream=mooncake&from_sequence=999999 | 400 | from_sequence: the stream's next batch will be",
                "limit=0 | 400 | limit: must be from 1",
                "limit=-1 | 400 | limit: \"-1\" is not a whole number",
                "form=earliest | 400 | \"form\": is not one of the parameters"
            })
    void shouldNameAWrongParameterInAPageAndInAFollow(String query, int status, String cause) {
        assertThat(api.get("/api/v1/events?" + query).problem(status)).contains(cause);
        assertThat(api.get("/api/v1/events?follow=true&" + query).problem(status))
                .contains(cause);
    }

    @Test
    void shouldOpenWithACommentAndCarryTheCursorOnInHeartbeats() throws IOException {
        api.put(stream, "").json();
        HttpRequest.Builder request =
                api.request("/api/v1/events?stream=" + stream).header("Accept", "text/event-stream");
        try (Stream<String> body =
                api.exchange(request, HttpResponse.BodyHandlers.ofLines()).body()) {
            Iterator<String> lines = body.iterator();
            assertThat(lines.next()).startsWith(":");

            String elsewhere = "id: "
                    + api.publish("other-" + stream, Events.update("k"))
                            .json()
                            .get("cursor")
                            .asText();

            List<String> before = Stream.generate(lines::next)
                    .limit(300)
                    .takeWhile(line -> !line.equals(elsewhere))
                    .toList();
            assertThat(before).hasSizeLessThan(300).endsWith(": heartbeat").noneMatch(line -> line.startsWith("data"));
        }
    }

    @Test
    void shouldLetLastEventIdWinAndKeepUsersTextInsideItsFrame() {
        String cursor =
                api.publish(stream, Events.update("k0")).json().get("cursor").asText();
        api.publish(stream, Events.update("x\\n\\nevent: reset\\r\\ndata: y")).json();
        HttpRequest.Builder request = api.request("/api/v1/events?follow=true&from=earliest&limit=1&stream=" + stream);

        List<String> lines =
                api.send(request.header("Last-Event-ID", cursor)).body().lines().toList();

        assertThat(lines).filteredOn(line -> line.startsWith("event:")).containsExactly("event: batch");
        assertThat(lines)
                .filteredOn(line -> line.startsWith("data: "))
                .map(line -> Events.describe(Api.parse(line.substring(6))))
                .containsExactly("1:x\n\nevent: reset\r\ndata: y");
        assertThat(api.send(request.setHeader("Last-Event-ID", "junk")).problem(400))
                .startsWith("Last-Event-ID:");
    }

    @Test
    void shouldTellFollowersOfADeletedStreamAndContinueItsSequence() throws IOException {
        api.publish(stream, Events.update("old")).json();
        try (SseClient client = SseClient.follow(api, "stream=" + stream)) {
            assertThat(api.delete(stream).status()).isEqualTo(204);
            api.get("/api/v1/events?stream=" + stream).problem(404);
            api.delete(stream).problem(404);

            api.publish(stream, Events.update("new")).json();

            // The clear for ZMQ routers takes a sequence, and a follower may get it before the deletion hides it.
            eventually().untilAsserted(() -> assertThat(client.seen()).endsWith("gap deleted", "2:new"));
            assertThat(api.log(stream)).containsExactly("gap deleted", "2:new");
        }
    }

    @Test
    void shouldAllowOnlyTheConfiguredOrigins() {
        api.publish(stream, Events.update("k")).json();
        HttpRequest.Builder request = api.request("/api/v1/events?follow=true&from=earliest&limit=1&stream=" + stream);

        assertThat(api.send(request.setHeader("Origin", "https://dashboard.example"))
                        .headers()
                        .firstValue("Access-Control-Allow-Origin"))
                .hasValue("https://dashboard.example");
        assertThat(api.send(request.setHeader("Origin", "https://elsewhere.example"))
                        .status())
                .isEqualTo(403);
    }

    @Test
    void shouldDescribeEveryRouteAndFieldInOpenApi() {
        JsonNode document = api.get("/q/openapi?format=json").json();

        assertThat(document.get("paths").fieldNames())
                .toIterable()
                .contains(
                        "/api/v1/events",
                        "/api/v1/stats",
                        "/api/v1/streams",
                        "/api/v1/match",
                        "/api/v1/manifest",
                        "/api/v1/keys/{key}",
                        "/api/v1/subscribers",
                        "/listen/{id}",
                        "/api/v1/streams/{stream}",
                        "/api/v1/streams/{stream}/events");
        for (Message message : List.of(
                StreamSettings.getDefaultInstance(),
                Source.getDefaultInstance(),
                Output.getDefaultInstance(),
                StreamStatus.getDefaultInstance(),
                GapNotice.getDefaultInstance(),
                MatchRequest.getDefaultInstance(),
                MatchResponse.getDefaultInstance(),
                PrefixMatch.getDefaultInstance(),
                Subscriber.getDefaultInstance(),
                Subscription.getDefaultInstance(),
                Bookmark.getDefaultInstance(),
                ResetNotice.getDefaultInstance())) {
            assertThat(document.at("/components/schemas/"
                                    + message.getDescriptorForType().getName() + "/properties")
                            .fieldNames())
                    .toIterable()
                    .containsAll(message.getDescriptorForType().getFields().stream()
                            .map(FieldDescriptor::getName)
                            .filter(name -> !name.equals("packed_token_ids")) // only gRPC has it
                            .toList());
        }
        api.get("/api/v1/nothing").problem(404);
    }

    @Test
    void shouldReportHealthMetricsAndStatsOfEveryService() {
        api.publish(stream, Events.update("k")).json();

        for (String service : Stack.SERVICES) {
            assertThat(stack.api(service).get("/q/health").json().get("status").asText())
                    .isEqualTo("UP");
            assertThat(stack.api(service).get("/q/metrics").body())
                    .contains("kvstream_" + service.replace("-service", "") + "_");
        }
        JsonNode stats = api.stats();
        assertThat(stats.at("/partitions/0/publisher/events_by_type/BlockUpdateEvent")
                        .asLong())
                .isPositive();
        assertThat(stats.at("/partitions/0/publisher/endpoint").asText()).isEqualTo(stack.liveEndpoint());
        assertThat(stats.at("/history/redis_available").asBoolean()).isTrue();
    }

    private List<String> read(String query) {
        return Events.describe(api.records("stream=" + stream + "&" + query));
    }
}
