package dev.kvstream.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Listener;
import dev.kvstream.system.support.ReleasedLog;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.Mongod;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** The present services take over a log that the released version wrote, serve it unchanged, and continue it. */
@ResourceLock(Stack.OWN)
class UpgradeIT {
    private static final String RING_SIZE = "--ring-size=8K";
    private static final int NEW_ROUNDS = 8;
    private static final int NEW_BATCH_BYTES = 500;
    private static final Duration KEY_LIFETIME = Duration.ofHours(24);

    /** Nothing expires for a century. The sweeper runs often, so that it meets the old records. */
    private final Stack stack = new Stack(Map.of(
            "EVENT_HISTORY_TTL_SECONDS", Long.toString(Duration.ofDays(36_500).toSeconds()),
            "KVSTREAM_HISTORY_SUBSCRIBER_UNUSED", "36500d",
            "KVSTREAM_HISTORY_SWEEP_INTERVAL", "500ms",
            "KVSTREAM_HISTORY_CHECKPOINT_INTERVAL", "500ms",
            "KVSTREAM_PUBLISHER_CHECKPOINT_INTERVAL", "500ms"));

    private final Api api = stack.api();
    private ReleasedLog released;

    @AfterEach
    void stop() {
        stack.close();
    }

    @Test
    void shouldServeAndContinueAReleasedLogInTheEmbeddedStore() throws IOException {
        released = ReleasedLog.unpack("embedded.zip", stack.data());
        upgrade(RING_SIZE);
    }

    @Test
    void shouldServeAndContinueAReleasedLogInMongoDb() throws IOException {
        released = ReleasedLog.unpack("mongodb.zip", stack.data());
        try (Mongod mongod = new Mongod(Cli.newFolder("mongo"))) {
            released.restoreTo(mongod.uri());
            upgrade(RING_SIZE, "--mongo=" + mongod.uri());
        }
    }

    private void upgrade(String... options) throws IOException {
        UpgradeReadChecker reads = new UpgradeReadChecker(stack, released);
        stack.start(options).awaitHealthy();
        stack.awaitArchived();
        assertThat(ringFloor())
                .isEqualTo(released.answers().at("/seqnos/ring_floor").asLong());
        reads.assertServesTheReleasedLogAndThen(List.of());
        assertListenersResume();
        assertThat(api.get("/events?channel=node").json())
                .isEqualTo(released.answers().get("cloud_events"));
        assertThat(api.get("/api/v1/manifest").json())
                .isEqualTo(released.answers().get("manifest"));

        List<JsonNode> added = publishNewBatches();
        stack.stop();
        stack.start(options).awaitHealthy();
        assertThat(ringFloor())
                .as("the ring has lost all of the old records and the first new one")
                .isGreaterThan(added.get(0).get("seqno").asLong());
        reads.assertServesTheReleasedLogAndThen(added);
        released.answers().get("keyed").forEach(this::assertKeyIsHonouredForItsLifetime);
        stack.stop();
    }

    private void assertListenersResume() {
        for (Map.Entry<String, JsonNode> channel :
                released.answers().get("listeners").properties()) {
            Listener listener =
                    Listener.subscribe(api, channel.getKey(), "subscriber_id=" + channel.getKey() + ":listener");
            assertThat(channel.getValue())
                    .isNotEmpty()
                    .allSatisfy(event -> assertThat(listener.next()).isEqualTo(event));
        }
    }

    /** Each is read back at once, from the ring. Its sequence and seqno must directly follow those before it. */
    private List<JsonNode> publishNewBatches() {
        List<JsonNode> added = new ArrayList<>();
        String cursor =
                api.get("/api/v1/events?from=latest").json().get("cursor").asText();
        long seqno = released.answers().at("/seqnos/head").asLong();
        for (int round = 0; round < NEW_ROUNDS; round++) {
            for (Map.Entry<String, JsonNode> stream :
                    released.answers().get("next_sequences").properties()) {
                String key = stream.getKey() + round;
                JsonNode receipt = api.publish(stream.getKey(), Events.paddedUpdate(key, NEW_BATCH_BYTES))
                        .json();
                List<JsonNode> records = api.records("from=" + cursor);
                assertThat(Events.describe(records))
                        .containsExactly((stream.getValue().asLong() + round) + ":" + key);
                assertThat(records.get(0).get("seqno").asLong()).isEqualTo(++seqno);
                added.addAll(records);
                cursor = receipt.get("cursor").asText();
            }
        }
        return added;
    }

    /**
     * The services use the real clock, so an old key is known only in the 24 hours after the recording, and later it
     * must count as new. {@code ReleasedIdempotencyKeysTest} tests both cases on any date.
     */
    private void assertKeyIsHonouredForItsLifetime(JsonNode keyed) {
        byte[] body = HexFormat.of().parseHex(keyed.get("body").asText());
        String contentType = keyed.get("content_type").asText();
        long head = headSeqno();
        JsonNode receipt = publishWithKey(keyed, body, contentType).json();
        Duration age =
                Duration.between(Instant.ofEpochMilli(keyed.get("time_ms").asLong()), Instant.now());
        if (age.compareTo(KEY_LIFETIME) < 0) {
            assertThat(receipt).isEqualTo(keyed.get("receipt"));
            assertThat(headSeqno()).isEqualTo(head);
        } else if (age.compareTo(KEY_LIFETIME.plusMinutes(1)) > 0) {
            assertThat(receipt.get("first_sequence").asLong())
                    .isGreaterThan(keyed.at("/receipt/last_sequence").asLong());
        }

        long headBeforeRepeats = headSeqno();
        assertThat(publishWithKey(keyed, body, contentType).json()).isEqualTo(receipt);
        assertThat(publishWithKey(keyed, Events.update("other").getBytes(UTF_8), "application/json")
                        .problem(422))
                .contains("Idempotency-Key");
        assertThat(headSeqno()).isEqualTo(headBeforeRepeats);
    }

    private Api.Answer publishWithKey(JsonNode keyed, byte[] body, String contentType) {
        return api.send(api.publishing(keyed.get("stream").asText(), "stored", body)
                .header("Content-Type", contentType)
                .header("Idempotency-Key", keyed.get("key").asText()));
    }

    private long headSeqno() {
        return api.stats().at("/partitions/0/publisher/head_seqno").asLong();
    }

    private long ringFloor() {
        return api.stats().at("/partitions/0/publisher/ring_floor_seqno").asLong();
    }
}
