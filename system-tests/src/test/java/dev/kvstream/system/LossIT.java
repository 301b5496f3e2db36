package dev.kvstream.system;

import static dev.kvstream.system.support.Api.json;
import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.Tokens;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.Mongod;
import dev.kvstream.testkit.PeerEngine;
import java.io.IOException;
import java.net.http.HttpRequest;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.parallel.ResourceLock;

/** Where records are lost, consumers are told. The tests share a stack, and each leaves it working. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
@ResourceLock(Stack.OWN)
class LossIT {
    private static Mongod mongod;
    private static Stack stack;
    private static Api api;

    @BeforeAll
    static void start() throws IOException {
        mongod = new Mongod(Cli.newFolder("mongo"));
        stack = new Stack(Map.of(
                "KVSTREAM_GATEWAY_PUBLISH_TIMEOUT", "2s",
                "KVSTREAM_PUBLISHER_CHECKPOINT_INTERVAL", "200ms",
                "KVSTREAM_HISTORY_SWEEP_INTERVAL", "200ms"));
        api = stack.start("--ring-size", "64K", "--mongo", mongod.uri() + "/?serverSelectionTimeoutMS=500")
                .api();
        eventually().until(() -> api.publish("warm-up", Events.update("k")).status() == 200);
    }

    @AfterAll
    static void stop() {
        if (stack != null) {
            stack.close();
            mongod.close();
        }
    }

    @Test
    @Order(1)
    void shouldSayThatTheOutcomeIsUnknownWhenHistoryHangs() {
        HttpRequest.Builder publish = api.publishing(
                        "hang", "stored", Events.update("k0").getBytes(UTF_8))
                .header("Idempotency-Key", "k");
        stack.signal("history-service", "STOP");
        try {
            assertThat(api.send(publish).problem(504)).contains("outcome is unknown");
        } finally {
            stack.signal("history-service", "CONT");
        }

        eventually().until(() -> api.send(publish).status() == 200);
        assertThat(api.log("hang")).containsExactly("0:k0");
    }

    @Test
    @Order(2)
    void shouldHoldApiPublishersBackAndRecordWhatSourcesOverwriteWhileMongoIsDown() throws IOException {
        try (Libzmq libzmq = new Libzmq()) {
            PeerEngine engine = new PeerEngine(libzmq, FreePorts.endpoint());
            api.put("flood", json("{'source':{'endpoint':'%s'}}", engine.endpoint()))
                    .json();
            engine.awaitSubscriber();
            stack.awaitArchived();
            mongod.close();
            eventually()
                    .until(() -> !api.stats()
                            .at("/partitions/0/replay/history_available")
                            .asBoolean());

            assertThat(api.publish("refused", Events.update("k")).problem(503)).contains("nothing was published");
            api.stream("refused").problem(404);
            Api.Answer held = eventually()
                    .until(
                            () -> api.send(api.publishing("held", "logged", Events.paddedBatch("k", 8000))),
                            sent -> sent.status() != 200);
            assertThat(held.problem(429)).contains("history does not have");
            assertThat(api.send(api.publishing("held", "logged", Events.paddedBatch("k", 20_000)))
                            .problem(413))
                    .contains("enlarge the ring");
            for (int i = 0; i < 200; i++) {
                engine.publish(i, Events.paddedBatch("k" + i, 1000));
                // So small a ring would lap the cache state too, if that were not given time.
                String key = "/api/v1/keys/k" + i;
                if (i % 20 == 19) {
                    eventually().until(() -> api.get(key).status() == 200);
                }
            }
            stack.kill("gateway");
            eventually().ignoreExceptions().untilAsserted(() -> {
                assertThat(api.get("/q/health/ready").status()).isEqualTo(200);

                assertThat(api.post("/api/v1/match", "{'token_ids':[1]}")
                                .json()
                                .get("stale")
                                .asBoolean())
                        .isFalse();
            });
            mongod.restart();
            stack.awaitArchived();
        }

        List<JsonNode> records = api.records("stream=flood");
        List<String> kept = Events.describe(records.subList(1, records.size()));
        assertThat(Events.describe(records.get(0))).isEqualTo("gap overwritten");
        assertThat(records.get(0).get("last_seqno").asLong())
                .isEqualTo(records.get(1).get("seqno").asLong() - 1);
        assertThat(kept).hasSizeBetween(30, 70).isEqualTo(Events.numbered(200).subList(200 - kept.size(), 200));
        api.awaitState("flood", "stale");
        assertThat(api.get("/api/v1/keys/k1").json().at("/streams/0/stale"))
                .as("the state has what history lacks")
                .hasToString("false");
    }

    @Test
    @Order(3)
    void shouldOpenANewEpochFromHistoryWhenTheRingIsDamaged() throws IOException {
        api.put("epoch", json("{'model':'kept'}")).json();
        HttpRequest.Builder keyed = api.publishing(
                        "epoch", "stored", Events.update("safe").getBytes(UTF_8))
                .header("Idempotency-Key", "k");
        JsonNode safe = api.send(keyed).json();
        stack.awaitArchived();
        stack.signal("replay-service", "STOP");
        String lost = api.send(api.publishing("epoch", "logged", Events.batch("doomed-record")))
                .json()
                .get("cursor")
                .asText();

        stack.signal("publisher-service", "STOP");
        damage("doomed-record");
        stack.kill("publisher-service");
        eventually().until(() -> Files.exists(stack.data().resolve("partition-0/events.ring.lost")));
        stack.kill("replay-service");
        stack.awaitHealthy();

        long next = api.publish("epoch", Events.update("after"))
                .json()
                .get("first_sequence")
                .asLong();
        assertThat(next).as("beyond any that routers may have seen").isGreaterThan(256);
        assertThat(read("epoch", safe.get("cursor").asText())).containsExactly("gap ring_lost", next + ":after");
        assertThat(read("epoch", lost)).containsExactly("reset ring_lost", next + ":after");
        assertThat(api.send(keyed).json())
                .as("idempotency keys come back from history")
                .isEqualTo(safe);
        assertThat(api.stream("epoch").json().get("model").asText()).isEqualTo("kept");
        assertThat(api.status("epoch").get("stale").asBoolean()).isTrue();
        api.publish("epoch", json("{'type':'RemoveAllEvent'}")).json();
        assertThat(api.status("epoch").get("stale").asBoolean()).isFalse();
    }

    @Test
    @Order(4)
    void shouldResetACursorFromAnotherLog() {
        Api other = Stack.shared().api();
        String foreign = eventually()
                .ignoreExceptions()
                .until(
                        () -> other.publish("foreign", Events.update("k"))
                                .json()
                                .get("cursor")
                                .asText(),
                        Objects::nonNull);
        api.publish("mine", Events.update("k0")).json();

        assertThat(read("mine", foreign)).startsWith("reset unknown_epoch").endsWith("0:k0");
    }

    @Test
    @Order(7)
    void shouldNameWhatHasExpiredThoughTheRingStillHasItAndResizeTheRing() {
        String first =
                api.publish("old", Events.update("k0")).json().get("cursor").asText();
        api.publish("old", Events.updates(100)).json();
        String epoch = api.stats().at("/partitions/0/publisher/epoch").asText();
        api.put("early", json("{'model':'early'}")).json();
        api.publish(
                        "early",
                        Events.block(1, "GPU")
                                + Events.block(2, "GPU")
                                + Events.block(3, "GPU")
                                + Events.removal(3, "GPU"))
                .json();
        Map<String, Integer> places = placesOf(api);
        stack.stop();
        stack.with("EVENT_HISTORY_TTL_SECONDS", "1")
                .with("KVSTREAM_GATEWAY_INDEX_ENTRIES", "4000")
                .start("--ring-size", "1M", "--mongo", mongod.uri(), "--partitions", "2");
        assertThat(placesOf(api)).as("a new partition moves no stream").isEqualTo(places);
        api.publish("old", Events.update("k3")).json();

        eventually()
                .untilAsserted(() -> assertThat(api.records("stream=old&from=" + first))
                        .filteredOn(record -> record.has("stream"))
                        .singleElement()
                        .satisfies(gap -> {
                            assertThat(Events.describe(gap)).isEqualTo("gap expired");
                            assertThat(gap.get("last_sequence").asInt()).isEqualTo(3);
                        }));
        assertThat(api.records("stream=old&from_sequence=2"))
                .filteredOn(gap -> gap.has("stream"))
                .singleElement()
                .satisfies(gap -> assertThat(gap.get("first_sequence").asInt()).isEqualTo(2));
        assertThat(api.stats().at("/partitions/0/publisher/ring_bytes").asLong())
                .isEqualTo(1 << 20);
        assertThat(api.stats().at("/partitions/0/publisher/epoch").asText()).isEqualTo(epoch);
    }

    @Test
    @Order(8)
    void shouldGiveALateRouterTheStateThatNeitherRingNorHistoryHasRecordsOf() throws IOException {
        assertThat(TenancyIT.data(api.records("stream=early"))).allMatch(words -> words.startsWith("gap"));
        stack.signal("replay-service", "STOP");
        Files.delete(stack.data().resolve("partition-0/cache/manifest"));
        stack.kill("replay-service");
        stack.kill("history-service");
        stack.kill("gateway");
        stack.awaitHealthy();
        eventually().until(() -> api.stats().at("/gateway/index_lag").asLong() == 0);

        assertThat(StateIT.fold(
                        List.of(api.get("/api/v1/streams/early/snapshot").json())))
                .containsExactly(1, 2);
        assertThat(api.post("/api/v1/match", "{'model':'early','token_ids':[1,1,2,2,3,3]}")
                        .json()
                        .at("/matches/0/tokens")
                        .asInt())
                .isEqualTo(4);
    }

    @Test
    @Order(9)
    void shouldSayEverywhereThatAStreamIsIncompleteOnceItsDeepestBlocksAreEvicted() {
        long[] tokens = LongStream.range(0, 3000).toArray();
        List<BlockHash> hashes =
                LongStream.rangeClosed(1, 3000).mapToObj(BlockHash::of).toList();
        api.put("large", json("{'model':'large'}")).json();
        String cursor = api.send(api.publishing(
                        "large",
                        "stored",
                        BatchWriter.batch(1, List.of(BlockStored.of(hashes, null, Tokens.of(tokens), 1, null)))))
                .json()
                .get("cursor")
                .asText();
        String prompt = "{'model':'large','min_cursor':'%s','token_ids':%s}";

        JsonNode match = api.post("/api/v1/match", prompt, cursor, Arrays.toString(tokens))
                .json()
                .at("/matches/0");
        JsonNode none = api.post("/api/v1/match", prompt, cursor, "[7]").json();
        JsonNode snapshot = api.get("/api/v1/streams/large/snapshot").json();

        assertThat(match.get("tokens").asInt())
                .isBetween(900, 2000)
                .isEqualTo(3000 - snapshot.get("evicted").asInt());
        assertThat(none.get("matches")).isEmpty();
        assertThat(List.of(match, none, snapshot, api.status("large")))
                .allMatch(answer -> answer.get("incomplete").asBoolean());
    }

    @Test
    @Order(5)
    void shouldFinishAChangeOfTheManifestThatACrashCutOff() {
        String before =
                api.get("/api/v1/events?from=latest").json().get("cursor").asText();
        stack.awaitArchived();
        // More events than the ring holds, so that with nobody archiving the change must stop half way.
        stack.signal("replay-service", "STOP");
        api.changeManifest(scopes -> IntStream.range(8, 408)
                .forEach(uid ->
                        scopes.addObject().put("uid", Integer.toHexString(uid)).put("name", "s" + uid)));
        Path pending = stack.data().resolve("partition-0/manifest.pending");
        assertThat(pending).exists();

        stack.signal("gateway", "STOP");
        try {
            stack.kill("publisher-service");
            stack.signal("replay-service", "CONT");
            eventually().until(() -> !Files.exists(pending));
        } finally {
            stack.signal("gateway", "CONT");
        }

        stack.awaitHealthy();
        List<JsonNode> events = api.records("from=" + before);
        assertThat(Events.describe(events))
                .isEqualTo(IntStream.range(8, 408)
                        .mapToObj(uid -> "system create_scope s" + uid)
                        .toList());
        assertThat(events)
                .map(event -> event.get("manifest_uid").asText())
                .containsOnlyOnce("1")
                .endsWith("1");
    }

    @Test
    @Order(6)
    void shouldKeepRefusingAnOldCopyOfTheRingAndReuseNoSequenceOnceItIsDeleted() throws IOException {
        Path folder = stack.data().resolve("partition-0");
        List<Path> files = List.of(folder.resolve("state.checkpoint"), folder.resolve("events.ring"));
        try (Libzmq libzmq = new Libzmq()) {
            PeerEngine engine = new PeerEngine(libzmq, FreePorts.endpoint());
            stack.signal("publisher-service", "STOP");
            for (Path file : files) {
                Files.copy(file, Path.of(file + ".old"));
            }
            stack.signal("publisher-service", "CONT");
            api.publish("copied", Events.update("k0")).json();
            stack.signal("publisher-service", "STOP");
            for (Path file : files) {
                Files.move(Path.of(file + ".old"), file, StandardCopyOption.ATOMIC_MOVE);
            }
            stack.kill("publisher-service");
            awaitRefusal();

            String source = json("{'source':{'endpoint':'%s'}}", engine.endpoint());
            eventually().until(() -> api.put("copied", source).status() == 200);
            engine.awaitSubscriber();
            IntStream.range(0, 900).forEach(i -> engine.publish(i, Events.batch("k" + i)));
            eventually().until(() -> api.status("copied").get("batches").asInt() == 900);
            stack.kill("replay-service");
            awaitRefusal();
        }

        stack.signal("publisher-service", "STOP");
        Files.delete(folder.resolve("events.ring"));
        stack.kill("publisher-service");
        stack.awaitHealthy();

        assertThat(api.publish("copied", Events.update("after"))
                        .json()
                        .get("first_sequence")
                        .asLong())
                .isGreaterThanOrEqualTo(900);
    }

    private static void awaitRefusal() {
        eventually()
                .ignoreExceptions()
                .untilAsserted(() -> assertThat(api.stats()
                                .at("/partitions/0/replay/archive_error")
                                .asText())
                        .contains("history is ahead of the ring"));
    }

    private static Map<String, Integer> placesOf(Api api) {
        return api.get("/api/v1/streams")
                .json()
                .get("streams")
                .valueStream()
                .map(stream -> api.stream(stream.get("name").asText()).json())
                .collect(Collectors.toMap(
                        stream -> stream.get("name").asText(),
                        stream -> stream.get("partition").asInt()));
    }

    private static List<String> read(String stream, String from) {
        return Events.describe(api.records("stream=" + stream + "&from=" + from));
    }

    private static void damage(String text) throws IOException {
        Path ring = stack.data().resolve("partition-0/events.ring");
        int at = Files.readString(ring, StandardCharsets.ISO_8859_1).indexOf(text);
        try (FileChannel file = FileChannel.open(ring, StandardOpenOption.WRITE)) {
            file.write(ByteBuffer.wrap(new byte[1]), at);
        }
    }
}
