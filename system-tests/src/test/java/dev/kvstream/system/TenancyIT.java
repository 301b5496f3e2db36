package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.Filters;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.system.SystemFrame;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.protocol.wire.ReplayReply;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Listener;
import dev.kvstream.system.support.Replays;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerSocket;
import java.io.IOException;
import java.net.http.HttpRequest;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** Scopes, collections and system events. */
@ResourceLock(Stack.SECURED)
class TenancyIT {
    private static final String MANIFEST = "/api/v1/manifest";

    private final Stack stack = Stack.secured();
    private final Api admin = stack.api().negotiating();

    @Test
    void shouldPutAChangeInEveryPartitionsLogAndGiveALateConsumerTheManifestFirst() throws IOException {
        String before =
                admin.get("/api/v1/events?from=latest").json().get("cursor").asText();
        JsonNode manifest = addScope("log", 0x100, ",'maxTTL':72000");

        List<JsonNode> events = admin.records("from=" + before).stream()
                .filter(record -> record.get("kind").asText().equals("system"))
                .toList();
        for (int partition : List.of(0, 1)) {
            List<JsonNode> own = events.stream()
                    .filter(event -> event.get("partition").asInt() == partition)
                    .toList();
            assertThat(Events.describe(own)).containsExactly("system create_scope log", "system create_collection c");
            assertThat(own)
                    .map(event -> event.get("manifest_uid").equals(manifest.get("uid")))
                    .containsExactly(false, true);
            assertThat(own.get(1).get("max_ttl").asInt()).isEqualTo(72_000);
        }
        assertThat(stack.grpc()
                        .getPage(ReadRequest.newBuilder().setFrom(before).build())
                        .getRecordsList())
                .filteredOn(StreamRecord::hasSystem)
                .hasSize(4)
                .allSatisfy(record -> {
                    SystemFrame frame =
                            SystemFrame.decode(record.getSystem().getFrame().toByteArray());
                    assertThat(List.of(
                                    frame.seqno(),
                                    frame.partition(),
                                    frame.event().name()))
                            .containsExactly(
                                    record.getSystem().getSeqno(),
                                    record.getSystem().getPartition(),
                                    record.getSystem().getName());
                });
        for (String from : List.of("latest", "snapshot")) {
            List<JsonNode> records = new CopyOnWriteArrayList<>();
            try (SseClient late = new SseClient(admin, "stream=mooncake&from=" + from, records::add).read()) {
                eventually().until(() -> !records.isEmpty());
                assertThat(records.get(0).get("manifest")).isEqualTo(manifest);
            }
        }
    }

    @Test
    void shouldGiveASubscriberThatResumesTheChangesThatItMissed() throws IOException {
        admin.publish("away", Events.update("k0")).json();
        Listener.subscribe(admin, "away", "subscriber_id=away");
        addScope("meanwhile", 0x700, "");

        try (SseClient back = SseClient.follow(admin, "stream=away&subscriber_id=away")) {
            back.awaitSeen(List.of("system create_scope meanwhile", "system create_collection c"));
        }
    }

    @Test
    void shouldNotLetASourceTakeOverAnotherScopesStream() {
        addScope("squatter", 0x800, "");
        admin.put("ranked", "{}").json();
        admin.put("ranked/dp1", Api.json("{'collection':'squatter.c'}")).json();
        admin.put("ranked", Api.json("{'source':{'endpoint':'tcp://127.0.0.1:%d','ranks':2}}", FreePorts.run(2)))
                .json();

        assertThat(admin.stream("ranked/dp1").json().path("source")).isEmpty();
        assertThat(admin.status("ranked").at("/source/last_error").asText()).contains("another scope's");
        admin.delete("ranked");
    }

    @Test
    void shouldRefuseABrokenManifestWholeAndLetOneOfTwoChangesWin() {
        ObjectNode present = (ObjectNode) admin.get(MANIFEST).json();
        String uid = Long.toHexString(Long.parseLong(present.get("uid").asText(), 16) + 1);
        IntFunction<String> withScope = id -> {
            ObjectNode next = present.deepCopy().put("uid", uid);
            next.withArray("scopes")
                    .addObject()
                    .put("uid", Integer.toHexString(id))
                    .put("name", "race" + id);
            return next.toString();
        };

        assertThat(admin.call("PUT", MANIFEST, withScope.apply(3)).problem(400))
                .matches("scopes\\[\\d+].uid: 1 to 7 are reserved");
        assertThat(admin.send(admin.request(MANIFEST)
                                .header("If-Match", "\"fff\"")
                                .PUT(HttpRequest.BodyPublishers.ofString(withScope.apply(0x200))))
                        .problem(409))
                .contains("no longer fff");
        assertThat(admin.call("PUT", MANIFEST, present.toString()).json()).isEqualTo(present);
        List<CompletableFuture<Integer>> racing = IntStream.of(0x201, 0x202)
                .mapToObj(id -> CompletableFuture.supplyAsync(
                        () -> admin.call("PUT", MANIFEST, withScope.apply(id)).status(),
                        task -> new Thread(task).start()))
                .toList();
        assertThat(racing).map(CompletableFuture::join).containsExactlyInAnyOrder(200, 409);
    }

    @Test
    void shouldExpireByTheCollectionAndKeepTheStateAndTellASubscriber() {
        addScope("brief", 0x300, ",'max_ttl':1");
        String replay = FreePorts.endpoint();
        admin.put(
                        "brief",
                        Api.json(
                                "{'collection':'brief.c','outputs':[{'replay_endpoint':'%s','bootstrap':'snapshot'}]}",
                                replay))
                .json();
        Listener away = Listener.subscribe(admin, "brief", "subscriber_id=brief");
        admin.put("brief/lasting", Api.json("{'collection':'_default._default'}"))
                .json();
        admin.publish("brief/lasting", Events.update("k0")).json();
        IntStream.rangeClosed(1, 4)
                .forEach(n -> admin.publish("brief", Events.block(n, "GPU")).json());

        eventually().until(() -> data(admin.records("stream=brief")).equals(List.of("gap expired")));

        assertThat(data(admin.records("stream=brief/lasting"))).containsExactly("0:k0");
        assertThat(data(readOneAtATime("stream=brief&stream=brief/lasting"))).containsOnlyOnce("0:k0");
        JsonNode gap = away.next();
        assertThat(gap.get("type").asText()).isEqualTo("dev.kvstream.gap");
        assertThat(gap.at("/data/last_sequence").asInt()).isEqualTo(3);
        assertThat(gap.at("/data/last_seqno")).isEqualTo(gap.get("_sequence_id"));
        assertThat(StateIT.fold(
                        List.of(admin.get("/api/v1/streams/brief/snapshot").json())))
                .containsExactly(1, 2, 3, 4);
        try (Libzmq libzmq = new Libzmq()) {
            List<ReplayReply> replies =
                    Replays.untilEnd(libzmq.open("DEALER").connect(replay).send(Replays.EMPTY, Frames.sequence(2)));
            assertThat(replies).extracting(ReplayReply::sequence).containsExactly(2L, 3L);
            assertThat(KvBatch.scan(replies.get(0).payload()).events())
                    .extracting(EventView::type)
                    .containsExactly("AllBlocksCleared", "BlockStored");
        }
    }

    /** A notice of expiry is repeated until it is passed, and must not take the place of the records before its end. */
    private List<JsonNode> readOneAtATime(String query) {
        List<JsonNode> records = new ArrayList<>();
        String cursor = "earliest";
        while (true) {
            JsonNode page = admin.get("/api/v1/events?limit=1&" + query + "&from=" + cursor)
                    .json();
            page.get("records").forEach(records::add);
            if (!page.get("more").asBoolean()) {
                return records;
            }
            assertThat(page.get("cursor").asText()).as("the cursor moves").isNotEqualTo(cursor);
            cursor = page.get("cursor").asText();
        }
    }

    @Test
    void shouldDropACollectionWithItsSourcesHistoryStateAndSubscribers() {
        addScope("doomed", 0x400, "");
        try (Libzmq libzmq = new Libzmq();
                MongoClient mongo = MongoClients.create(Stack.securedMongoUri())) {
            PeerSocket engine = libzmq.open("XPUB");
            admin.put(
                            "doomed",
                            Api.json(
                                    "{'collection':'doomed.c','model':'doomed','source':{'endpoint':'%s'}}",
                                    engine.bind(FreePorts.endpoint())))
                    .json();
            assertThat(engine.receive().get(0)).as("a subscription").containsExactly(1);
            Listener listener = Listener.subscribe(admin, "doomed", "subscriber_id=doomed");
            admin.publish("doomed", Events.block(1, "GPU") + Events.update("doomed-key"))
                    .json();
            admin.post("/publish/doomed", "{'data':1}").json();
            MongoCollection<Document> segments = mongo.getDatabase("kvstream").getCollection("segments");
            assertThat(segments.countDocuments(Filters.eq("streams", "doomed"))).isPositive();

            admin.changeManifest(scopes ->
                    scopes.removeIf(scope -> scope.get("name").asText().equals("doomed")));

            assertThat(engine.receive().get(0)).as("its end").containsExactly(0);
            assertThat(admin.publish("doomed", Events.update("k")).problem(409)).contains("has been dropped");
            admin.get("/api/v1/events?stream=doomed").problem(404);
            admin.get("/api/v1/keys/doomed-key").problem(404);
            eventually().until(() -> listener.poll("").status() == 404);
            assertThat(admin.get("/events?channel=doomed").json()).isEmpty();
            eventually()
                    .until(() -> admin.post("/api/v1/match", "{'model':'doomed','token_ids':[1,1]}")
                            .json()
                            .get("matches")
                            .isEmpty());
            eventually()
                    .until(() -> mongo.getDatabase("kvstream")
                                    .getCollection("eventhistory")
                                    .countDocuments(Filters.eq("channel", "doomed"))
                            == 1);
            eventually().until(() -> segments.countDocuments(Filters.eq("streams", "doomed")) == 0);
            assertThat(mongo.getDatabase("kvstream")
                            .getCollection("partition_state")
                            .countDocuments(Filters.eq("name", "cache:doomed")))
                    .isZero();
        }
    }

    @Test
    void shouldShowATenantNothingOfAnother() throws IOException {
        Map<String, String> cursors = new HashMap<>();
        for (String tenant : List.of("ours", "theirs")) {
            addScope(tenant, tenant.equals("ours") ? 0x500 : 0x600, "");
            admin.put(tenant, Api.json("{'collection':'%s.c','model':'shared'}", tenant))
                    .json();
            admin.post("/publish/" + tenant, "{'data':'%s'}", tenant).json();
            cursors.put(
                    tenant,
                    admin.publish(tenant, Events.block(1, "GPU") + Events.update(tenant + "-key"))
                            .json()
                            .get("cursor")
                            .asText());
            Listener.subscribe(admin, tenant, "subscriber_id=" + tenant);
        }
        String match = Api.json("{'model':'shared','token_ids':[1,1],'min_cursor':'%s'}", cursors.get("theirs"));
        Api ours = admin.with(stack.token("tenant", "--admin", "--scope", "ours"));

        List<JsonNode> followed = new CopyOnWriteArrayList<>();
        try (SseClient follower = new SseClient(ours, "from=snapshot", followed::add).read()) {
            eventually().until(() -> follower.seen().contains("bookmark"));
            admin.publish("theirs", Events.update("live")).json();
            ours.publish("ours", Events.update("live")).json();
            eventually().until(() -> follower.seen().contains("1:live"));
        }
        Stream<Object> seen = Stream.concat(
                Stream.of(
                        followed,
                        ours.records("from=earliest"),
                        ours.post("/api/v1/match", match).json()),
                Stream.of(
                                "/api/v1/streams",
                                "/api/v1/stats",
                                MANIFEST,
                                "/api/v1/subscribers",
                                "/stats/subscriptions",
                                "/events",
                                "/api/v1/events?before=latest")
                        .map(path -> ours.get(path).json()));
        assertThat(seen.map(Object::toString))
                .allSatisfy(
                        text -> assertThat(text).contains("ours").doesNotContain("theirs", "mooncake\"", "head_seqno"));
        for (String path :
                List.of("streams/theirs", "streams/theirs/snapshot", "events?stream=theirs", "keys/theirs-key")) {
            ours.get("/api/v1/" + path).problem(404);
        }
        ours.delete("theirs").problem(404);
        ours.call("DELETE", "/api/v1/subscribers/theirs", "").problem(404);
        assertThat(List.of(
                        ours.publish("theirs", Events.update("k")),
                        ours.publish("unheard-of", Events.update("k")),
                        ours.post("/publish/theirs", "{'data':1}"),
                        ours.post("/subscribe/theirs", ""),
                        ours.get("/api/v1/events?follow=true&stream=theirs&subscriber_id=spy"),
                        ours.get("/api/v1/stats?scope=theirs"),
                        ours.get("/q/metrics"),
                        ours.post("/push/list", "{'data':1}"),
                        ours.put("theirs", Api.json("{'collection':'ours.c'}")),
                        ours.put("theirs/dp0", Api.json("{'collection':'ours.c'}")),
                        ours.put("ours", Api.json("{'collection':'theirs.c'}")),
                        ours.put("ours", Api.json("{'source':{'endpoint':'%s'}}", stack.liveEndpoint())),
                        ours.call("PATCH", "/api/v1/streams/ours", "{'collection':'theirs.c'}"),
                        ours.call("PATCH", "/api/v1/streams/ours", "{'collection':null}"),
                        ours.call("PATCH", "/api/v1/streams/ours", "{'topic':'theirs'}"),
                        ours.call("PUT", MANIFEST, admin.get(MANIFEST).body())))
                .extracting(Api.Answer::status)
                .containsOnly(403);
        assertThat(admin.records("collection=theirs.c").stream()
                        .filter(record -> record.has("stream"))
                        .map(record -> record.get("stream").asText()))
                .containsOnly("theirs");
        assertThat(admin.post("/api/v1/match", match.replace("}", ",'scopes':['theirs']}"))
                        .json()
                        .findValuesAsText("stream"))
                .containsExactly("theirs");
        assertThat(admin.get("/api/v1/stats?scope=theirs").json().findValuesAsText("collection"))
                .containsExactly("theirs.c");
    }

    static List<String> data(List<JsonNode> records) {
        return Events.describe(records).stream()
                .filter(words -> !words.startsWith("system"))
                .toList();
    }

    /** With one collection, c. */
    private JsonNode addScope(String name, int uid, String moreFields) {
        return admin.changeManifest(scopes -> scopes.add(Api.parse(Api.json(
                "{'uid':'%x','name':'%s','collections':[{'uid':'%x','name':'c'%s}]}",
                uid, name, uid, Api.json(moreFields)))));
    }
}
