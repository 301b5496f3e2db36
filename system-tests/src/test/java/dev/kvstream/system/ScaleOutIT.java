package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Listener;
import dev.kvstream.system.support.Service;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** Two partitions, two gateways, and two replicas of history. */
@ResourceLock(Stack.SECURED)
class ScaleOutIT {
    private static Service history;
    private static Service gateway;
    private static Api second;

    private final Stack stack = Stack.secured();
    private final Api api = stack.api();

    @BeforeAll
    static void startReplicas() {
        Stack stack = Stack.secured();
        String secret = Cli.read(stack.data().resolve("auth/service-token"));
        int historyPort = FreePorts.next();
        int gatewayPort = FreePorts.next();
        Map<String, String> settings = new HashMap<>(stack.environment());
        settings.putAll(Map.of(
                "KVSTREAM_ACCESS_SERVICE_TOKEN",
                secret,
                "QUARKUS_HTTP_PORT",
                Integer.toString(historyPort),
                "QUARKUS_MONGODB_CONNECTION_STRING",
                Stack.securedMongoUri(),
                "QUARKUS_REDIS_HOSTS",
                "redis://:" + secret + "@" + stack.address("redis")));
        history = new Service("history-service", settings);
        settings.putAll(Map.of(
                "QUARKUS_HTTP_PORT",
                Integer.toString(gatewayPort),
                "KVSTREAM_GATEWAY_HISTORY",
                "127.0.0.1:" + historyPort,
                "KVSTREAM_GATEWAY_PUBLISHER",
                stack.address("publisher-service") + "," + stack.address("publisher-service-1"),
                "KVSTREAM_GATEWAY_REPLAY",
                stack.address("replay-service") + "," + stack.address("replay-service-1"),
                "MP_JWT_VERIFY_PUBLICKEY_LOCATION",
                stack.data().resolve("auth/public.pem").toString(),
                "MP_JWT_VERIFY_ISSUER",
                "kvstream"));
        gateway = new Service("gateway", settings);
        second = new Api("https://127.0.0.1:" + gatewayPort, stack.api().token());
        eventually()
                .ignoreExceptions()
                .until(() -> second.get("/q/health/ready").status() == 200);
    }

    @AfterAll
    static void stopReplicas() {
        if (gateway != null) {
            gateway.close();
            history.close();
        }
    }

    @Test
    void shouldKeepEachStreamInOnePartitionAndFollowAllWithOneCursor() {
        List<String> streams =
                IntStream.range(0, 8).mapToObj(i -> "spread-" + i).toList();
        streams.parallelStream()
                .forEach(stream -> List.of(api, second).parallelStream()
                        .forEach(
                                door -> door.publish(stream, Events.update("k")).json()));

        List<JsonNode> records = new ArrayList<>();
        String from = "earliest";
        for (int page = 0; page < 16; page++) {
            JsonNode answer = (page % 2 == 0 ? api : second)
                    .get("/api/v1/events?limit=1&stream=" + String.join(",", streams) + "&from=" + from)
                    .json();
            List<JsonNode> batches = answer.get("records")
                    .valueStream()
                    .filter(record -> record.has("events"))
                    .toList();
            records.addAll(batches);
            page -= batches.isEmpty() && answer.get("more").asBoolean() ? 1 : 0;
            from = answer.get("cursor").asText();
        }

        assertThat(records.stream()
                        .collect(Collectors.groupingBy(
                                record -> record.get("stream").asText() + " " + record.get("partition")))
                        .values())
                .hasSize(8)
                .allSatisfy(own -> assertThat(Events.describe(own)).containsExactly("0:k", "1:k"));
        assertThat(records).map(record -> record.get("partition").asInt()).contains(0, 1);
    }

    @Test
    void shouldServeASubscriptionAndBuildTheSameStateOnEitherReplica() {
        Listener here = Listener.subscribe(api, "replicas", "subscriber_id=replicas");
        Listener passing = Listener.subscribe(api, "replicas", "");
        IntStream.range(0, 4)
                .forEach(i -> api.post("/publish/replicas", "{'data':%d}", i).json());
        api.put("replicas", Api.json("{'model':'replicas'}")).json();
        String cursor = api.publish("replicas", Events.block(1, "GPU"))
                .json()
                .get("cursor")
                .asText();

        for (Listener listener : List.of(here, passing)) {
            Listener there = new Listener(second, listener.id());
            assertThat(Stream.of(listener, there, there, listener)
                            .map(each -> each.next().get("data").asInt()))
                    .containsExactly(0, 1, 2, 3);
        }
        assertThat(second.get("/api/v1/streams/replicas/snapshot").json().get("events"))
                .isEqualTo(api.get("/api/v1/streams/replicas/snapshot").json().get("events"))
                .hasSize(1);
        assertThat(second.post("/api/v1/match", "{'model':'replicas','token_ids':[1,1],'min_cursor':'%s'}", cursor)
                        .json()
                        .get("matches"))
                .hasSize(1);
    }

    @Test
    void shouldServeTheOthersAndReportAPartitionThatIsDead() throws IOException {
        Map<Integer, String> streams = new HashMap<>();
        IntStream.range(0, 8)
                .mapToObj(i -> api.put("outage-" + i, "").json())
                .forEach(stream -> streams.put(
                        stream.get("partition").asInt(), stream.get("name").asText()));
        api.publish(streams.get(1), Events.update("before")).json();
        String both = "stream=" + String.join(",", streams.values());
        String pageCursor;
        Path ring = stack.data().resolve("partition-1");
        // Without its folder the partition cannot start again, however often it is restarted.
        stack.signal("publisher-service-1", "STOP");
        Path aside = Files.move(ring, ring.resolveSibling("aside"));
        Files.createFile(ring);
        stack.kill("publisher-service-1");
        stack.kill("replay-service-1");

        try (SseClient follower = SseClient.follow(api, both)) {
            String followCursor;
            try {
                pageCursor = api.get("/api/v1/events?from=latest&" + both)
                        .json()
                        .get("cursor")
                        .asText();
                api.publish(streams.get(0), Events.update("served")).json();
                api.publish("new-in-outage", Events.update("k")).json();
                api.publish(streams.get(1), Events.update("refused")).problem(503);
                eventually().until(() -> follower.seen().contains("0:served"));
                followCursor = follower.lastId();
                assertThat(api.stats().get("errors").has("publisher-service-1")).isTrue();
                assertThat(Stream.of(
                                api.get("/api/v1/streams"),
                                api.get("/api/v1/events?from=latest"),
                                api.post("/api/v1/match", "{'token_ids':[1]}")))
                        .allSatisfy(answer -> assertThat(answer.json().get("unavailable_partitions"))
                                .hasToString("[1]"));
                assertThat(api.post("/api/v1/match", "{'token_ids':[1]}")
                                .json()
                                .get("stale")
                                .asBoolean())
                        .isTrue();
                assertThat(api.get("/q/health/ready").status()).isEqualTo(200);
            } finally {
                Files.delete(ring);
                Files.move(aside, ring);
                stack.awaitHealthy();
            }
            api.publish(streams.get(1), Events.update("back")).json();
            eventually().until(() -> follower.seen().contains("1:back"));
            for (String cursor : List.of(pageCursor, followCursor)) {
                assertThat(Events.describe(api.records(both + "&from=" + cursor)))
                        .as("a read that began during the outage")
                        .contains("1:back")
                        .doesNotContain("0:before");
            }
        }
    }
}
