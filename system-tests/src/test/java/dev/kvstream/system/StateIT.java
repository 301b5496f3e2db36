package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.BlocksStored;
import dev.kvstream.api.v1.MatchRequest;
import dev.kvstream.api.v1.PrefixMatch;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Tokens;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.protocol.wire.ReplayReply;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Replays;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerEngine;
import dev.kvstream.testkit.PeerSocket;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongFunction;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** Snapshots, keys and matching. */
@ResourceLock(Stack.SHARED)
class StateIT {
    private final Stack stack = Stack.shared();
    private final Api api = stack.api();

    @Test
    void shouldGiveTheStateThenABookmarkThenTheRestWhilePublishingGoesOn() throws IOException {
        api.publish("cut", Events.block(1, "GPU")).json();
        CompletableFuture<Void> publishing = CompletableFuture.runAsync(() -> IntStream.rangeClosed(2, 400)
                .forEach(n -> api.send(api.publishing(
                                "cut",
                                "logged",
                                (Events.block(n, "GPU") + (n % 3 == 0 ? Events.removal(n - 1, "GPU") : ""))
                                        .getBytes(UTF_8)))
                        .json()));
        List<List<JsonNode>> followers = new ArrayList<>();
        List<SseClient> clients = new ArrayList<>();
        for (int joinAt : List.of(1, 100, 250, 400)) {
            eventually().until(() -> api.status("cut").get("batches").asInt() >= joinAt);
            List<JsonNode> records = new CopyOnWriteArrayList<>();
            followers.add(records);
            clients.add(new SseClient(api, "stream=cut&from=snapshot", records::add).read());
        }
        publishing.join();

        List<Integer> whole = fold(api.records("stream=cut"));
        for (List<JsonNode> records : followers) {
            eventually().untilAsserted(() -> assertThat(fold(records)).isEqualTo(whole));
            eventually().until(() -> Events.describe(records).contains("bookmark"));
            int bookmark = Events.describe(records).indexOf("bookmark");
            assertThat(records.subList(0, bookmark))
                    .isNotEmpty()
                    .allMatch(
                            record -> record.get("snapshot").asBoolean()
                                    && record.get("id").isNull(),
                            "have no id to resume from");
            assertThat(records.subList(bookmark, records.size()))
                    .allMatch(record -> record.get("id").isTextual());
        }
        for (SseClient client : clients) {
            client.close();
        }
        JsonNode snapshot = api.get("/api/v1/streams/cut/snapshot").json();
        assertThat(fold(List.of(snapshot))).isEqualTo(whole).hasSize(267);
        assertThat(api.records("stream=cut&from=" + snapshot.get("cursor").asText()))
                .isEmpty();
        List<StreamRecord> overGrpc = new ArrayList<>();
        stack.grpc()
                .getSnapshot(ReadRequest.newBuilder().addStreams("cut").build())
                .forEachRemaining(message -> overGrpc.addAll(message.getRecordsList()));
        assertThat(overGrpc.get(0).getBatch().getEventsCount())
                .isEqualTo(snapshot.get("events").size());
        assertThat(overGrpc.get(1).hasBookmark()).isTrue();
        api.get("/api/v1/streams/never-heard-of/snapshot").problem(404);
    }

    @Test
    void shouldEndASnapshotOnceThoughItsLastWriteFillsTheConnection() throws IOException {
        String large = "{'type':'BlockStoreEvent','mooncake_key':'large','replicas':[['memory','%s']]}";
        api.publish("one-end", Api.json(large, "x".repeat(100_000))).json();

        for (int i = 1; i <= 10; i++) {
            try (SseClient client = SseClient.follow(api, "stream=one-end&from=snapshot")) {
                eventually().until(() -> client.seen().contains("bookmark"));
                api.publish("one-end", Events.removal(1, "GPU")).json();
                String next = i + ":BlockRemoved";
                eventually().until(() -> client.seen().contains(next));

                assertThat(client.seen()).containsOnlyOnce("bookmark").endsWith("bookmark", next);
            }
        }
    }

    @Test
    void shouldSayWhereAKeyIs() {
        api.publish("keys/a", Api.json("{'type':'BlockStoreEvent','mooncake_key':'k/1','replicas':[['memory','a']]}"))
                .json();
        api.send(api.publishing(
                        "keys/a", "logged", Events.paddedUpdate("k/1", 1).getBytes(UTF_8)))
                .json();

        assertThat(api.get("/api/v1/keys/k%2F1").json().get("streams"))
                .isEqualTo(Api.parse(
                        Api.json("[{'stream':'keys/a','replicas':[{'type':'disk','location':'x'}],'stale':false}]")));

        api.publish("keys/a", Api.json("{'type':'BlockUpdateEvent','mooncake_key':'k/1','replicas':[]}"))
                .json();
        api.get("/api/v1/keys/k/1").problem(404);
    }

    @Test
    void shouldMatchByTierBestFirstAndFlagAStaleStream() {
        try (Libzmq libzmq = new Libzmq()) {
            PeerEngine lossy = new PeerEngine(libzmq, FreePorts.endpoint());
            api.put("match-a", Api.json("{'model':'matched','source':{'endpoint':'%s'}}", lossy.endpoint()))
                    .json();
            lossy.awaitSubscriber().publish(5, Events.batch("after a gap"));
            api.awaitState("match-a", "stale");
        }
        api.put("match-b", Api.json("{'model':'matched'}")).json();
        api.publish("match-a", Events.block(1, "GPU")).json();
        String events =
                Events.block(1, "GPU") + Events.block(1, "CPU") + Events.block(2, "CPU") + Events.block(4, "CPU");
        String cursor = api.send(api.publishing("match-b", "logged", events.getBytes(UTF_8)))
                .json()
                .get("cursor")
                .asText();

        JsonNode answer = api.post(
                        "/api/v1/match", "{'model':'matched','token_ids':[1,1,2,2,3,3,4,4],'min_cursor':'%s'}", cursor)
                .json();

        assertThat(answer.get("matches"))
                .isEqualTo(
                        Api.parse(
                                Api.json(
                                        "[{'stream':'match-b','blocks':2,'tokens':4,'tiers':{'GPU':2,'CPU':4},'stale':false,'dp_rank':0},"
                                                + "{'stream':'match-a','blocks':1,'tokens':2,'tiers':{'GPU':2},'stale':true,'dp_rank':0}]")));
        assertThat(api.status("match-b").get("blocks")).isEqualTo(Api.parse(Api.json("{'GPU':1,'CPU':3}")));
        cursor = api.publish("match-b", Events.block(3, "CPU"))
                .json()
                .get("cursor")
                .asText();
        MatchRequest.Builder request = MatchRequest.newBuilder()
                .setModel("matched")
                .addAllTokenIds(List.of(1L, 1L, 2L, 2L, 3L, 3L, 4L, 4L))
                .setMinCursor(cursor)
                .setLimit(1);
        assertThat(stack.grpc().match(request.build()).getMatchesList())
                .singleElement()
                .extracting(PrefixMatch::getTokens)
                .isEqualTo(8);
        assertThat(stack.grpc().match(request.setModel("another").build()).getMatchesList())
                .isEmpty();
        assertThat(api.post("/api/v1/match", "{'token_ids':[1.5]}").problem(400))
                .isEqualTo("token_ids: must be a list of integers");
        assertThat(api.post("/api/v1/match", "{'tokens':[1]}").problem(400)).startsWith("\"tokens\": is not one of");
    }

    @Test
    void shouldKeepRanksApartInMatchesSnapshotsAndBootstraps() {
        String replay = FreePorts.endpoint();
        api.put(
                        "ranks",
                        Api.json(
                                "{'model':'ranks','outputs':[{'replay_endpoint':'%s','bootstrap':'snapshot'}]}",
                                replay))
                .json();
        BlockStored store = BlockStored.of(List.of(BlockHash.of(1)), null, Tokens.of(1, 1L << 31), 2, "GPU");
        publishAtRank("ranks", 0, store);
        publishAtRank("ranks", 2, store);
        String cursor = publishAtRank("ranks", 1, new AllBlocksCleared());
        MatchRequest.Builder request = MatchRequest.newBuilder()
                .setModel("ranks")
                .setMinCursor(cursor)
                .setPackedTokenIds(ByteString.fromHex("0100000000000080"));

        assertThat(stack.grpc().match(request.build()).getMatchesList())
                .map(PrefixMatch::getDpRank)
                .containsExactly(0L, 2L);
        assertThatThrownBy(() -> stack.grpc()
                        .match(request.setPackedTokenIds(ByteString.fromHex("01"))
                                .build()))
                .hasMessageContaining("INVALID_ARGUMENT: packed_token_ids: must be four bytes for each");
        assertThat(api.get("/api/v1/streams/ranks/snapshot").json().findValuesAsText("dp_rank"))
                .containsExactly("0", "2");
        try (Libzmq libzmq = new Libzmq()) {
            assertThat(Replays.untilEnd(libzmq.open("DEALER").connect(replay).send(Replays.EMPTY, Frames.sequence(0))))
                    .map(reply -> KvBatch.scan(reply.payload()))
                    .map(batch -> batch.rank() + ":" + batch.events().size())
                    .containsExactly("0:1", "2:1", "2:0");
        }

        api.put("ranks", Api.json("{'source':{'endpoint':'%s'}}", FreePorts.endpoint()))
                .json();
        api.publish("ranks", Api.json("{'type':'AllBlocksCleared'}")).json();
        assertThat(api.get("/api/v1/streams/ranks/snapshot").json().get("events"))
                .as("after an operator's clear")
                .isEmpty();
        api.delete("ranks");
    }

    @Test
    void shouldApplyAStreamsSemanticsAndKeepItsNewerKeys() {
        api.put("meant", Api.json("{'semantics':{'clear':'gpu','repeated_stores':'ignore'}}"))
                .json();
        String offloaded =
                Events.block(1, "CPU").replace("}", Api.json(",'locality':'REMOTE','lookahead_token_ids':[[5]]}"));
        api.publish(
                        "meant",
                        Events.block(1, "GPU").repeat(2)
                                + offloaded.repeat(2)
                                + Api.json("{'type':'AllBlocksCleared'}"))
                .json();
        api.publish("meant", offloaded.replace("[1]", "[2]").replace("[1,1]", "[2,2]"))
                .json();

        List<BlocksStored> stores = new ArrayList<>();
        stack.grpc()
                .getSnapshot(ReadRequest.newBuilder().addStreams("meant").build())
                .forEachRemaining(message -> message.getRecordsList().stream()
                        .flatMap(record -> record.getBatch().getEventsList().stream())
                        .forEach(event -> stores.add(event.getBlockStored())));

        assertThat(stores)
                .map(stored -> stored.getMedium() + " " + stored.getLocality())
                .containsExactly("CPU REMOTE", "CPU REMOTE");
        assertThat(stores.get(1).getLookaheadTokenIdsCount()).isEqualTo(1);
    }

    @Test
    void shouldAnswerAReplayFromZeroWithTheStateAndNudgeANewSubscriber() {
        String live = FreePorts.endpoint();
        String replay = FreePorts.endpoint();
        api.put(
                        "boot",
                        Api.json(
                                "{'outputs':[{'endpoint':'%s','replay_endpoint':'%s','format':'vllm-array','bootstrap':'snapshot'}]}",
                                live, replay))
                .json();
        IntStream.rangeClosed(1, 5)
                .forEach(n -> api.publish("boot", Events.block(n, "GPU")).json());
        api.publish("boot", Events.removal(5, "GPU")).json();

        try (Libzmq libzmq = new Libzmq()) {
            List<byte[]> nudge = libzmq.open("SUB").subscribe("").connect(live).receive();
            PeerSocket dealer = libzmq.open("DEALER").connect(replay);
            List<ReplayReply> replies = Replays.untilEnd(dealer.send(Replays.EMPTY, Frames.sequence(0)));

            assertThat(Frames.readSequence(nudge.get(1))).isEqualTo(6);
            assertThat(KvBatch.scan(nudge.get(2)).events()).isEmpty();
            assertThat(replies).extracting(ReplayReply::sequence).containsExactly(0L, 1L, 2L, 3L, 4L, 5L, 6L);
            assertThat(replies)
                    .flatMap(reply -> KvBatch.scan(reply.payload()).decode())
                    .containsExactly(BlockStored.of(
                            LongStream.rangeClosed(1, 4).mapToObj(BlockHash::of).toList(),
                            null,
                            Tokens.of(1, 1, 2, 2, 3, 3, 4, 4),
                            2,
                            "GPU"));
            api.publish("boot", Events.removal(4, "GPU")).json();
            LongFunction<List<KvCacheEvent>> eventsFrom =
                    start -> Replays.untilEnd(dealer.send(Replays.EMPTY, Frames.sequence(start))).stream()
                            .flatMap(reply -> KvBatch.scan(reply.payload()).decode().stream())
                            .toList();
            assertThat(eventsFrom.apply(5))
                    .as("a start that is there")
                    .extracting(KvCacheEvent::type)
                    .containsExactly("BlockRemoved", "BlockRemoved");

            api.publish("boot", Api.json("{'type':'Custom'}").repeat(50 * 600)).json();
            assertThat(Replays.untilEnd(dealer.send(Replays.EMPTY, Frames.sequence(0))))
                    .as("past the bound on padding")
                    .extracting(ReplayReply::sequence)
                    .containsExactly(0L, 607L);
            assertThat(api.status("boot").at("/outputs/0/warning").asText()).contains("llm-d will refuse");
        }
    }

    @Test
    void shouldNotPutRealBatchesOnTopOfHalfASnapshot() {
        String replay = FreePorts.endpoint();
        api.put("halved", Api.json("{'outputs':[{'replay_endpoint':'%s','bootstrap':'snapshot'}]}", replay))
                .json();
        IntStream.range(0, 300)
                .forEach(i -> api.send(api.publishing("halved", "logged", Events.paddedBatch("k" + i, 40_000)))
                        .json());
        stack.awaitArchived();

        try (Libzmq libzmq = new Libzmq()) {
            try (PeerSocket leaving =
                    libzmq.open("DEALER", Map.of("RCVHWM", 1, "RCVBUF", 4096)).connect(replay)) {
                leaving.send(Replays.EMPTY, Frames.sequence(0)).receive();
            }
            List<ReplayReply> again =
                    Replays.untilEnd(libzmq.open("DEALER").connect(replay).send(Replays.EMPTY, Frames.sequence(1)));

            assertThat(again)
                    .flatMap(reply -> KvBatch.scan(reply.payload()).events())
                    .extracting(EventView::type)
                    .startsWith("RemoveAllEvent")
                    .hasSize(301);
        } finally {
            api.delete("halved");
        }
    }

    @Test
    void shouldPageBackwardsAndSample() throws IOException {
        IntStream.range(0, 7).forEach(i -> {
            api.publish("back", Events.update("k" + i)).json();
            api.publish("between", Events.update("k")).json();
        });
        JsonNode last =
                api.get("/api/v1/events?stream=back&before=latest&limit=3").json();
        JsonNode earlier = api.get("/api/v1/events?stream=back&limit=3&before="
                        + last.get("cursor").asText())
                .json();

        assertThat(Stream.of(earlier, last)
                        .flatMap(page -> page.get("records").valueStream())
                        .map(Events::describe))
                .isEqualTo(Events.numbered(7).subList(1, 7));

        AtomicLong accounted = new AtomicLong();
        try (SseClient sample = new SseClient(
                        api,
                        "stream=back&from=earliest&sample=4",
                        record -> accounted.addAndGet(record.path("skipped").asLong(1)))
                .read()) {
            eventually().until(() -> accounted.get() == 7);
            assertThat(sample.seen()).startsWith("0:k0").contains("gap sampled");
        }
    }

    /** Returns the cursor after the batch. */
    private String publishAtRank(String stream, long rank, KvCacheEvent event) {
        byte[] batch = BatchWriter.join(1, List.of(BatchWriter.pack(event::pack)), rank);
        return api.send(api.publishing(stream, "logged", batch))
                .json()
                .get("cursor")
                .asText();
    }

    /** The hashes of the blocks that are held, each as often as it is. */
    static List<Integer> fold(List<JsonNode> records) {
        List<Integer> held = new ArrayList<>();
        records.stream()
                .flatMap(record -> record.path("events").valueStream())
                .forEach(event -> event.get("block_hashes").forEach(hash -> {
                    if (event.get("type").asText().equals("BlockStored")) {
                        held.add(hash.asInt());
                    } else {
                        held.remove((Integer) hash.asInt());
                    }
                }));
        return held.stream().sorted().toList();
    }
}
