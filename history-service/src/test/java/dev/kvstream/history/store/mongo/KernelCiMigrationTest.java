package dev.kvstream.history.store.mongo;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.mongodb.MongoException;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.model.Filters;
import dev.kvstream.api.internal.EventQuery;
import dev.kvstream.api.internal.Heard;
import dev.kvstream.api.internal.ListenRequest;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.Principal;
import dev.kvstream.api.internal.SubscribeRequest;
import dev.kvstream.api.internal.SubscriptionRef;
import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.log.HistoryReader;
import dev.kvstream.history.log.HistoryWriter;
import dev.kvstream.history.pubsub.Listen;
import dev.kvstream.history.pubsub.SubscriberAdmin;
import dev.kvstream.history.pubsub.Subscriptions;
import dev.kvstream.history.redis.RedisScripts;
import dev.kvstream.history.redis.Wakeups;
import dev.kvstream.history.search.EventSearch;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.StoredFormatException;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Mongod;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.Document;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class KernelCiMigrationTest {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final Principal SCHEDULER = Principal.newBuilder()
            .setUser("scheduler")
            .setTenancy(Tenancy.newBuilder().addAllowedScopes("_default"))
            .build();

    private static Mongod mongod;
    private static MongoClient client;

    private final KernelCiDatabase kernelCi = new KernelCiDatabase(client);

    @BeforeAll
    static void startMongo(@TempDir Path folder) throws IOException {
        mongod = new Mongod(folder);
        client = MongoClients.create(mongod.uri());
    }

    @AfterAll
    static void stopMongo() {
        if (mongod != null) {
            client.close();
            mongod.close();
        }
    }

    @Test
    void shouldStartOnWhatTheGuidesManualMigrationLeaves() {
        HistoryStore store = open();

        assertThat(firstSeqnoOfNewLog(store)).isEqualTo(1);
        assertThat(kernelCi.events.listIndexes())
                .noneMatch(index -> index.containsKey("expireAfterSeconds"))
                .anyMatch(index -> index.get("name").equals("channel_sequence_id")
                        && index.get("key", Document.class).containsKey("partition"));
    }

    @Test
    void shouldKeepIdsOwnersAndPositionsThoughInterruptedBeforeEveryWrite() {
        // The oldest have expired, 5100 was never stored, and the times of neighbours are out of order.
        List<Document> written = IntStream.rangeClosed(5001, 6200)
                .filter(id -> id != 5100)
                .mapToObj(id -> kernelCi.event(
                        id,
                        (id ^ 1) - 5000,
                        id % 10 == 0 ? "test" : "node",
                        id % 3 == 0 ? null : id % 3 == 1 ? "scheduler" : "other",
                        new Document("n", id)))
                .toList();
        kernelCi.events.insertMany(written);
        kernelCi.addSubscriber("all", "node", true, 6195, 1300);
        kernelCi.addSubscriber("own", "node", false, 6190, 1300);
        kernelCi.addSubscriber("never-polled", "test", true, 6171, null);
        kernelCi.addSubscriber("at-the-head", "test", true, 6200, 1300);
        kernelCi.addSubscriber("before-the-oldest", "test", true, 17, -40 * 86_400);

        HistoryStore store = openWithInterruptions();
        new SubscriberAdmin(store, subscriptionsOf(store))
                .cleanUp(Duration.ofHours(1), Duration.ofDays(30), System.currentTimeMillis());

        assertThat(search(store))
                .extracting(event -> Stream.of("id", "sequence_id", "channel", "owner", "data")
                        .map(field -> event.get(field).toString().replace("\"", ""))
                        .toList())
                .isEqualTo(written.stream()
                        .map(event -> List.of(
                                event.getObjectId("_id").toHexString(),
                                event.get("sequence_id").toString(),
                                event.getString("channel"),
                                String.valueOf(event.getString("owner")),
                                "{n:" + event.get("sequence_id") + "}"))
                        .toList());
        assertThat(search(store))
                .extracting(event -> event.get("timestamp").asText())
                .isSorted()
                .doesNotHaveDuplicates();
        assertThat(listen(store, "all", 9)).containsExactly(6196, 6197, 6198, 6199);
        assertThat(listen(store, "own", 9)).containsExactly(6192, 6193, 6195, 6196, 6198, 6199);
        assertThat(listen(store, "never-polled", 9)).containsExactly(6180, 6190, 6200);
        assertThat(listen(store, "at-the-head", 9)).isEmpty();
        assertThat(listen(store, "before-the-oldest", 2)).containsExactly(5010, 5020);
        assertThat(firstSeqnoOfNewLog(store)).isEqualTo(6201);
        assertThat(kernelCi.indexNames()).contains("kind_timestamp").noneMatch(name -> name.startsWith("migration"));
    }

    @Test
    void shouldNumberByTimeAndLoseNothingIfKernelCisCounterStartedAgain() {
        // An event every two minutes: one of the older format, then the ids 1 to 6, and then 1 to 4.
        kernelCi.events.insertOne(new Document("timestamp", kernelCi.time(0)).append("data", new Document("n", 0)));
        kernelCi.events.insertMany(IntStream.rangeClosed(1, 10)
                .mapToObj(n -> kernelCi.event(n <= 6 ? n : n - 6, 120 * n, "node", null, new Document("n", n)))
                .toList());
        kernelCi.addSubscriber("before", "node", true, 2, 120 * 2 + 1);
        kernelCi.addSubscriber("after", "node", true, 2, 120 * 8 + 1);
        kernelCi.addSubscriber("caught-up-late", "node", true, 6, 120 * 11);
        kernelCi.addSubscriber("at-the-head", "node", true, 4, 120 * 11);

        HistoryStore store = openWithInterruptions();

        assertThat(search(store))
                .extracting(event ->
                        event.get("sequence_id").asInt() - event.at("/data/n").asInt())
                .as("the events are in order of time, above every old id")
                .hasSize(11)
                .containsOnly(7);
        assertThat(listen(store, "before", 20)).containsExactly(3, 4, 5, 6, 7, 8, 9, 10);
        assertThat(listen(store, "after", 20)).containsExactly(9, 10);
        assertThat(listen(store, "caught-up-late", 20)).containsExactly(7, 8, 9, 10);
        assertThat(listen(store, "at-the-head", 20)).isEmpty();
        assertThat(firstSeqnoOfNewLog(store)).isEqualTo(18);
    }

    @Test
    void shouldGiveASubscriberFromBeforeARestartOfTheCounterTheEventsSinceItsLastPoll() {
        kernelCi.events.insertMany(IntStream.rangeClosed(1, 3)
                .mapToObj(n -> kernelCi.event(n, 100 * n, "node", null, new Document("n", n)))
                .toList());
        kernelCi.addSubscriber("away", "node", true, 9000, 50);

        List<CompletableFuture<HistoryStore>> replicas = Stream.generate(() ->
                        CompletableFuture.supplyAsync(this::openAsTheServiceDoes, task -> new Thread(task).start()))
                .limit(3)
                .toList();
        HistoryStore store =
                replicas.stream().map(CompletableFuture::join).toList().get(0);

        assertThat(listen(store, "away", 9)).containsExactly(1, 2, 3);
        assertThat(firstSeqnoOfNewLog(store)).isEqualTo(9001);
    }

    @Test
    void shouldMigrateSubscribersWithoutEventsAndAnEventThatLeavesNoRoomForItsPayload() {
        kernelCi.addSubscriber("alone", "node", true, 41, 0);
        assertThat(firstSeqnoOfNewLog(open())).isEqualTo(42);

        KernelCiDatabase other = new KernelCiDatabase(client);
        other.events.insertOne(other.event(1, 0, "node", null, "x".repeat(9 << 20)));
        assertThat(search(new MongoStore(client, other.database.getName())))
                .singleElement()
                .extracting(event -> event.get("data").asText().length())
                .isEqualTo(9 << 20);
    }

    @Test
    void shouldChangeNothingIfItCannotFinish() {
        kernelCi.events.insertOne(kernelCi.event(1, 0, "node", null, "fine"));
        kernelCi.addSubscriber("fine", "node", true, 1, 0);
        Map.of(
                        "channel: \"a,b\" holds a comma", new Document("channel", "a,b"),
                        "sequence_id: must be a whole number", new Document("sequence_id", "2"),
                        "owner: must be text", new Document("owner", 7),
                        "timestamp: must be a date", new Document("timestamp", "today"),
                        "data: it is over 16 MiB", new Document("data", "\0".repeat(3 << 20)))
                .forEach((message, fault) -> {
                    Document event = kernelCi.event(2, 1, "node", null, "wrong");
                    event.putAll(fault);
                    kernelCi.events.insertOne(event);
                    assertRefused(message, event.getObjectId("_id").toHexString());
                    kernelCi.events.deleteOne(Filters.eq(event.get("_id")));
                });

        kernelCi.subscribers.insertOne(new Document("subscriber_id", "wrong").append("channel", "node"));
        assertRefused("subscriber_state", "user: it is missing");
        kernelCi.subscribers.deleteOne(Filters.eq("subscriber_id", "wrong"));

        kernelCi.events.createIndex(new Document("owner", 1), KernelCiDatabase.named("cloud_events"));
        assertRefused("the index cloud_events");
        kernelCi.events.dropIndex("cloud_events");

        kernelCi.subscribers.createIndex(new Document("subscription_ids", 1), KernelCiDatabase.named("mine"));
        assertRefused("the index mine");
        kernelCi.subscribers.dropIndex("mine");

        kernelCi.database.runCommand(new Document("collMod", "eventhistory")
                .append("validator", new Document("partition", new Document("$exists", false))));
        assertRefused("the option validator");
    }

    @Test
    void shouldWaitOnlyForFailuresThatCanPass() {
        try (MongoClient absent =
                MongoClients.create("mongodb://127.0.0.1:" + FreePorts.next() + "/?serverSelectionTimeoutMS=50")) {
            assertThatThrownBy(() -> new MongoStore(absent, "test"))
                    .matches(e -> MongoFailures.isRetryable((MongoException) e, absent.getClusterDescription()));
        }
        assertThatThrownBy(() ->
                        kernelCi.events.createIndex(new Document("a", 1), KernelCiDatabase.named("ttl_timestamp")))
                .hasMessageContaining("IndexKeySpecsConflict")
                .matches(e -> !MongoFailures.isRetryable((MongoException) e, client.getClusterDescription()));
    }

    private void assertRefused(String... message) {
        Map<String, List<Document>> before = kernelCi.contents();
        assertThatThrownBy(this::open).isInstanceOf(StoredFormatException.class).hasMessageContainingAll(message);
        assertThat(kernelCi.contents().equals(before)).as("nothing has changed").isTrue();
    }

    private HistoryStore open() {
        return new MongoStore(client, kernelCi.database.getName());
    }

    private HistoryStore openAsTheServiceDoes() {
        try {
            return open();
        } catch (MongoException e) {
            if (MongoFailures.isRetryable(e, client.getClusterDescription())) {
                return openAsTheServiceDoes();
            }
            throw e;
        }
    }

    private HistoryStore openWithInterruptions() {
        try (InterruptedStarts starts = new InterruptedStarts(mongod.uri(), kernelCi.database.getName())) {
            int failedStarts = 0;
            while (!starts.startOnce()) {
                failedStarts++;
            }
            assertThat(failedStarts).isEqualTo(starts.interruptions()).isGreaterThan(15);
        }
        return open();
    }

    private static long firstSeqnoOfNewLog(HistoryStore store) {
        return new HistoryWriter(store)
                .openEpoch(OpenEpochRequest.newBuilder().setEpoch(2).build())
                .getEpochs(0)
                .getFirstSeqno();
    }

    private static List<JsonNode> search(HistoryStore store) {
        return new EventSearch(
                        store,
                        EventQuery.newBuilder()
                                .setPrincipal(SCHEDULER)
                                .setLimit(10_000)
                                .build())
                .run().getJsonList().stream()
                        .map(json -> parse(json.toByteArray()))
                        .toList();
    }

    private static Subscriptions subscriptionsOf(HistoryStore store) {
        return new Subscriptions(store, new RedisScripts(null), new Wakeups(null), Duration.ofHours(1));
    }

    /** Subscribes as KernelCI's client does when it returns, and gives the {@code n} of the events that it then hears. */
    private static List<Integer> listen(HistoryStore store, String subscriberId, int limit) {
        Subscriptions subscriptions = subscriptionsOf(store);
        SubscriptionState state = store.subscribers().get(subscriberId).orElseThrow();
        long id = subscriptions
                .subscribe(SubscribeRequest.newBuilder()
                        .setPrincipal(SCHEDULER)
                        .setSubscriberId(subscriberId)
                        .setChannel(state.getChannel())
                        .setPromiscuous(state.getPromiscuous())
                        .build())
                .getSubscription()
                .getId();
        ListenRequest.Builder request = ListenRequest.newBuilder()
                .setSubscription(
                        SubscriptionRef.newBuilder().setPrincipal(SCHEDULER).setId(id))
                .setAck(0);
        List<Integer> numbers = new ArrayList<>();
        while (numbers.size() < limit) {
            Optional<Heard> heard =
                    new Listen(subscriptions, new HistoryReader(store), new Catalog(store), request.build()).attempt();
            if (heard.isEmpty()) {
                break;
            }
            numbers.add(
                    parse(ByteStrings.framesOf(heard.get().getFrame()).get(0).payload())
                            .at("/data/n")
                            .asInt());
            request.setAck(heard.get().getSequenceId());
        }
        return numbers;
    }

    private static JsonNode parse(byte[] json) {
        try {
            return JSON.readTree(json);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
