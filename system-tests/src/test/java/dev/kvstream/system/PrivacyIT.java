package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoDatabase;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.Tokens;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.protocol.wire.ReplayReply;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.CountingRouter;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.PlantedPrompt;
import dev.kvstream.system.support.Replays;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.Mongod;
import dev.kvstream.testkit.PeerSocket;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.bson.RawBsonDocument;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** A prompt is planted in a stream that hashes its tokens, and another in one that keeps them, to show that the search works. */
@ResourceLock(Stack.OWN)
class PrivacyIT {
    private static final PlantedPrompt SECRET = new PlantedPrompt(2_718_281_828L, "salt-of-the-hashed-stream");
    private static final PlantedPrompt KEPT = new PlantedPrompt(3_141_592_653L, "salt-of-the-kept-stream");
    private static final String ENGINE = "fleet/engine";

    private final Libzmq libzmq = new Libzmq();
    private final Stack stack = new Stack(Map.of(
            "KVSTREAM_HISTORY_CHECKPOINT_INTERVAL", "1s",
            "KVSTREAM_PUBLISHER_CHECKPOINT_INTERVAL", "200ms",
            "KVSTREAM_PUBLISHER_LEASE_DURATION", "1s"));
    private Api api;

    @AfterEach
    void stop() {
        stack.close();
        libzmq.close();
    }

    @Test
    void shouldKeepAHashedStreamsPromptOutOfMongoDbAndStillMatchItAfterTheFolderIsLost() throws Exception {
        try (Mongod mongo = new Mongod(Cli.newFolder("mongo"))) {
            String[] options = {"--auth", "--ring-size", "64K", "--mongo", mongo.uri()};
            api = stack.start(options).api();
            api.put("kept", "{}").json();
            String anyPort = "tcp://127.0.0.1:0";
            api.put(
                            "keys",
                            Api.json(
                                    "{'tokens':'hashed','outputs':[{'endpoint':'%s','replay_endpoint':'%s','bootstrap':'snapshot'}]}",
                                    anyPort, anyPort))
                    .json();
            api.publish("keys", Events.update("before the prompt")).json();
            String pushEndpoint = plant();
            assertThat(SECRET.isWhollyIn(pushedState(pushEndpoint)))
                    .as("a push, from the partition's own state")
                    .isTrue();
            assertThat(SECRET.isWhollyIn(read(api, "/api/v1/events")))
                    .as("a reader, from the ring")
                    .isTrue();
            assertThat(observeEverything()).noneMatch(SECRET::isPartlyIn).noneMatch(KEPT::isPartlyIn);
            List<Integer> matches = matches();
            assertThat(matches).containsExactly(8, 0, 8);

            lapTheRingAndAwaitACheckpoint();
            assertThat(api.records("stream=" + ENGINE))
                    .hasSize(2)
                    .allMatch(batch -> batch.path("tokens_withheld").asBoolean());
            assertThat(KEPT.isWhollyIn(read(api, "/api/v1/events?stream=kept"))).isTrue();
            assertThat(replayed(ENGINE))
                    .as("the batches that a ZMQ router is replayed")
                    .isEmpty();
            assertThat(replayed("kept")).hasSize(1);
            assertThat(replayedFromTheOutputOfKeys())
                    .as("the state, in place of a withheld batch")
                    .anyMatch(reply -> SECRET.isPartlyIn(reply.payload()));
            assertThat(SECRET.isWhollyIn(pushedState(pushEndpoint))).isTrue();
            stack.stop();

            Map<String, byte[]> stored = contentsOf(mongo);
            assertThat(stored)
                    .allSatisfy((collection, bytes) ->
                            assertThat(SECRET.isPartlyIn(bytes)).as(collection).isFalse());
            assertThat(List.of(stored.get("segments"), stored.get("partition_state")))
                    .allMatch(KEPT::isWhollyIn);
            String key = Files.readString(stack.data().resolve("hash.key"));
            assertThat(stored.values()).noneMatch(bytes -> new String(bytes, ISO_8859_1).contains(key.strip()));

            Files.move(stack.data().resolve("partition-0"), stack.data().resolve("lost"));
            Files.writeString(stack.data().resolve("hash.key"), "another key, of more than 32 characters");
            stack.start(options);
            eventually().ignoreExceptions().untilAsserted(this::assertWrongKeyIsNamed);
            stack.stop();

            Files.writeString(stack.data().resolve("hash.key"), key);
            stack.start(options);
            eventually()
                    .ignoreExceptions()
                    .untilAsserted(() -> assertThat(matches()).isEqualTo(matches));
            assertThat(api.stats().findValues("hash_key_error")).isEmpty();
            assertRestoredStateLacksOnlyTokens();
            assertThat(logs()).noneMatch(SECRET::isPartlyIn).noneMatch(KEPT::isPartlyIn);
        }
    }

    @Test
    void shouldKeepEveryPromptOutOfTheEmbeddedStoreIfThatIsTheDefault() throws Exception {
        api = stack.start("--ring-size", "64K", "--tokens", "hashed").api();
        api.put("kept", Api.json("{'tokens':'keep'}")).json();
        api.publish("new", engineStore(SECRET)).json();
        api.publish("keys", keyStore(SECRET)).json();
        api.publish("kept", engineStore(KEPT)).json();
        assertThat(api.status("new").get("tokens").asText()).isEqualTo("hashed");
        lapTheRingAndAwaitACheckpoint();
        stack.stop();

        // The store does not compress, so its file shows all that it holds, and what it has freed too.
        byte[] store = Files.readAllBytes(stack.data().resolve("history/history.mv"));
        assertThat(KEPT.isWhollyIn(store)).isTrue();
        assertThat(SECRET.isPartlyIn(store)).isFalse();
        assertThat(logs()).noneMatch(SECRET::isPartlyIn);
        assertThat(Files.getPosixFilePermissions(stack.data().resolve("hash.key")))
                .isEqualTo(PosixFilePermissions.fromString("rw-------"));
    }

    /** Sends the prompts from an engine that a source discovers, and through the API. Returns the push output's address. */
    private String plant() {
        String source = "tcp://127.0.0.1:" + FreePorts.next();
        String push = "tcp://127.0.0.1:" + FreePorts.next();
        api.put(
                        "fleet",
                        Api.json(
                                "{'tokens':'hashed','source':{'endpoint':'%s','bind':true},'outputs':[{'endpoint':'%s','bootstrap':'push'}]}",
                                source, push))
                .json();
        BlockStored store = new BlockStored(
                List.of(BlockHash.of(11), BlockHash.of(12)),
                null,
                Tokens.adopt(SECRET.tokens()),
                4,
                null,
                "GPU",
                null,
                null,
                null,
                null,
                null,
                SECRET.salt());
        // An event that is not kvstream's to read, with the prompt in it.
        byte[] untagged = BatchWriter.pack(out -> {
            out.packArrayHeader(9);
            for (long token : SECRET.tokens()) {
                out.packLong(token);
            }
            out.packString(SECRET.salt());
        });
        PeerSocket engine = libzmq.open("XPUB").connect(source);
        engine.receive();
        engine.send(
                "engine".getBytes(UTF_8),
                Frames.sequence(0),
                BatchWriter.join(1.5, List.of(BatchWriter.pack(store::pack)), 0L));
        engine.send("engine".getBytes(UTF_8), Frames.sequence(1), BatchWriter.join(1.5, List.of(untagged), 0L));
        eventually()
                .ignoreExceptions()
                .until(() -> api.status(ENGINE).get("batches").asInt() == 2);
        assertThat(api.stream(ENGINE).json().get("tokens").asText()).isEqualTo("hashed");

        api.publish("keys", keyStore(SECRET)).json();
        api.publish("keys", keyStore(SECRET).replace("[", "[\"bad\",")).problem(400);
        String cursor =
                api.publish("kept", engineStore(KEPT)).json().get("cursor").asText();
        api.post("/api/v1/match", "{'token_ids':[1],'min_cursor':'%s'}", cursor).json();
        return push;
    }

    private static String engineStore(PlantedPrompt prompt) {
        return Api.json(
                "{'type':'BlockStored','block_hashes':[1,2],'token_ids':%s,'block_size':4,'extra_keys':[['%s'],null]}",
                prompt.tokenList(), prompt.salt());
    }

    private static String keyStore(PlantedPrompt prompt) {
        return Api.json(
                "{'type':'BlockStoreEvent','mooncake_key':'k','replicas':[{'type':'memory','location':'a'}],'model_name':'m','token_ids':%s}",
                prompt.tokenList());
    }

    /** The tokens that match with the salt, without it, and for the model of the Mooncake key. */
    private List<Integer> matches() {
        return Stream.of("'cache_salt':'" + SECRET.salt() + "'", "'cache_salt':''", "'model':'m'")
                .map(field -> api.post("/api/v1/match", "{'token_ids':%s," + field + "}", SECRET.tokenList())
                        .json())
                .map(answer -> answer.at("/matches/0/tokens").asInt())
                .toList();
    }

    /** What every route that shows events or streams gives to a token with the observe right. */
    private List<byte[]> observeEverything() {
        Api observer = api.with(stack.token("watcher", "--rights", "observe"));
        String ticket =
                observer.post("/api/v1/tickets", "").json().get("ticket").asText();
        List<byte[]> answers = new ArrayList<>();
        for (String query : List.of("", "before=latest", "type=BlockStored", "follow=true&from=earliest&limit=5")) {
            answers.add(read(observer, "/api/v1/events?" + query));
            answers.add(read(api.with(""), "/api/v1/events?ticket=" + ticket + "&" + query));
        }
        assertThat(answers).allMatch(answer -> new String(answer, UTF_8).contains("\"tokens_withheld\":true"));
        for (String stream : List.of(ENGINE, "keys", "kept")) {
            answers.add(read(observer, "/api/v1/streams/" + Api.escape(stream)));
            Api.Answer snapshot = observer.get("/api/v1/streams/" + Api.escape(stream) + "/snapshot");
            assertThat(snapshot.json().get("incomplete").asBoolean()).isTrue();
            answers.add(snapshot.body().getBytes(UTF_8));
        }
        Stream.of("/api/v1/streams", "/api/v1/stats", "/api/v1/manifest", "/q/metrics")
                .forEach(path -> answers.add(read(observer, path)));
        observer.get("/api/v1/events?follow=true&stream=kept&subscriber_id=mine")
                .problem(403);

        KvStreamGrpc.KvStreamBlockingStub grpc = stack.grpc(observer.token());
        for (boolean raw : List.of(false, true)) {
            ReadRequest request = ReadRequest.newBuilder().setRaw(raw).build();
            List<Records> messages = new ArrayList<>(List.of(grpc.getPage(request)));
            grpc.getSnapshot(request).forEachRemaining(messages::add);
            grpc.follow(request.toBuilder().setFrom("earliest").setLimit(5).build())
                    .forEachRemaining(messages::add);
            assertThat(messages.stream()
                            .flatMap(message -> message.getRecordsList().stream())
                            .filter(record -> record.getBatch().getTokensWithheld()))
                    .as("the withheld batches of the page, the snapshot and the follow")
                    .hasSize(4 + 3 + 4);
            messages.forEach(message -> answers.add(message.toByteArray()));
            assertThat(SECRET.isWhollyIn(stack.grpc().getPage(request).toByteArray()))
                    .as("the same page for a reader")
                    .isTrue();
        }
        return answers;
    }

    private void lapTheRingAndAwaitACheckpoint() {
        long planted = api.stats().at("/partitions/0/publisher/head_seqno").asLong();
        eventually().until(() -> {
            api.publish("filler", Events.paddedUpdate("k", 12_000)).json();
            return api.stats().at("/partitions/0/publisher/ring_floor_seqno").asLong() > planted;
        });
        eventually()
                .until(() ->
                        api.stats().at("/partitions/0/replay/state_saved_seqno").asLong() >= planted);
    }

    private void assertWrongKeyIsNamed() {
        JsonNode replay = api.stats().at("/partitions/0/replay");
        assertThat(replay.path("hash_key_error").asText())
                .contains("KVSTREAM_PARTITION_HASH_KEY is the key "
                        + replay.path("hash_key_id").asText());
        assertThat(replay.get("wrong_key_blocks").asInt()).isEqualTo(3);
        JsonNode match = api.post(
                        "/api/v1/match", "{'token_ids':%s,'cache_salt':'%s'}", SECRET.tokenList(), SECRET.salt())
                .json();
        assertThat(match.get("matches")).isEmpty();
        assertThat(match.get("incomplete").asBoolean()).isTrue();
        assertThat(Cli.read(stack.data().resolve("logs/replay-service.log"))).contains("The hash key is wrong");
    }

    private void assertRestoredStateLacksOnlyTokens() {
        JsonNode status = api.status(ENGINE);
        assertThat(status.get("withheld_blocks").asInt()).isEqualTo(2);
        assertThat(status.get("incomplete").asBoolean()).isFalse();
        JsonNode snapshot =
                api.get("/api/v1/streams/" + Api.escape(ENGINE) + "/snapshot").json();
        assertThat(snapshot.get("incomplete").asBoolean()).isTrue();
        assertThat(snapshot.at("/events/0/block_hashes").toString()).isEqualTo("[\"11\",\"12\"]");
        assertThat(snapshot.at("/events/0/token_ids")).isEmpty();

        api.publish(ENGINE, Events.block(1, "GPU")).json();
        String endpoint = api.status("fleet").at("/outputs/0/endpoint").asText();
        new CountingRouter(libzmq.open("SUB").subscribe("").connect(endpoint)).awaitBlocks(Map.of(ENGINE, List.of(1L)));
    }

    /** The first batch with a store that a new router is pushed. */
    private byte[] pushedState(String endpoint) {
        try (PeerSocket router = libzmq.open("SUB").subscribe("").connect(endpoint)) {
            return Stream.generate(() -> router.receive().get(2))
                    .filter(payload -> KvBatch.scan(payload).decode().stream().anyMatch(BlockStored.class::isInstance))
                    .findFirst()
                    .orElseThrow();
        }
    }

    private List<ReplayReply> replayed(String stream) {
        try (PeerSocket dealer = libzmq.open("DEALER").connect(stack.replayEndpoint())) {
            return Replays.untilEnd(dealer.send(Replays.EMPTY, Frames.sequence(0), stream.getBytes(UTF_8)));
        }
    }

    private List<ReplayReply> replayedFromTheOutputOfKeys() {
        String endpoint = api.status("keys").at("/outputs/0/replay_endpoint").asText();
        try (PeerSocket dealer = libzmq.open("DEALER").connect(endpoint)) {
            return Replays.untilEnd(dealer.send(Replays.EMPTY, Frames.sequence(1)));
        }
    }

    private static byte[] read(Api caller, String path) {
        Api.Answer answer = caller.get(path);
        assertThat(answer.status()).as(answer.body()).isEqualTo(200);
        return answer.body().getBytes(UTF_8);
    }

    /** Every document of each collection, as the server decodes it from its files. */
    private static Map<String, byte[]> contentsOf(Mongod mongo) {
        Map<String, byte[]> contents = new TreeMap<>();
        try (MongoClient client = MongoClients.create(mongo.uri())) {
            for (String name : client.listDatabaseNames()) {
                MongoDatabase database = client.getDatabase(name);
                for (String collection : Set.of("admin", "config", "local").contains(name)
                        ? List.<String>of()
                        : database.listCollectionNames()) {
                    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
                    for (RawBsonDocument document : database.getCollection(collection, RawBsonDocument.class)
                            .find()) {
                        byte[] encoded = new byte[document.getByteBuffer().remaining()];
                        document.getByteBuffer().get(encoded);
                        bytes.writeBytes(encoded);
                    }
                    contents.put(collection, bytes.toByteArray());
                }
            }
        }
        return contents;
    }

    private List<byte[]> logs() throws IOException {
        try (Stream<Path> files = Files.list(stack.data().resolve("logs"))) {
            List<byte[]> logs =
                    files.map(file -> Cli.read(file).getBytes(UTF_8)).toList();
            assertThat(logs).hasSizeGreaterThanOrEqualTo(Stack.SERVICES.size());
            return logs;
        }
    }
}
