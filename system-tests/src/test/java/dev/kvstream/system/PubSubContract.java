package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.kvstream.api.v1.AcknowledgeRequest;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Listener;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import java.io.IOException;
import java.net.http.HttpTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The pub/sub routes, whichever store and version of HTTP is under them. */
abstract class PubSubContract {
    private static final int PUBLISHERS = 8;
    private static final int EVENTS = 100_000;
    private static final int PER_CALL = 250;

    final Stack stack = stack();
    final Api api = stack.api().negotiating();

    abstract Stack stack();

    @ParameterizedTest
    @ValueSource(strings = {"", "/latest", "/v0"})
    void shouldSpeakTheOriginalsShapes(String version) {
        String channel = "shapes" + version;
        JsonNode subscription = api.post(version + "/subscribe/" + channel + "?promisc=True", "")
                .json();
        String id = subscription.get("id").asText();
        assertThat(api.post(
                                version + "/publish/" + channel,
                                "{'data':{'op':'created'},'type':'t','attributes':{'owner':'nobody','run':7}}")
                        .body())
                .isEqualTo("null");

        JsonNode message = api.get(version + "/listen/" + id).json();
        ObjectNode event = (ObjectNode) Api.parse(message.get("data").textValue());
        JsonNode stored = api.get(version + "/events?channel=" + channel).json().get(0);

        String user = subscription.get("user").asText();
        assertThat(subscription)
                .isEqualTo(Api.parse(
                        Api.json("{'id':%s,'channel':'%s','user':'%s','promiscuous':true}", id, channel, user)));
        assertThat(((ObjectNode) message).<ObjectNode>without("data"))
                .isEqualTo(Api.parse(Api.json("{'type':'message','pattern':null,'channel':'%s'}", channel)));
        assertThat(stored)
                .isEqualTo(Api.parse(Api.json(
                        "{'id':%s,'timestamp':%s,'sequence_id':%s,'channel':'%s','owner':'%s','data':{'op':'created'}}",
                        event.get("id"), event.get("time"), event.get("_sequence_id"), channel, user)));
        assertThat(event.remove("id").asText()).matches("[0-9a-f]{24}");
        assertThat(event.remove("time").asText()).endsWith("Z");
        assertThat(event.<ObjectNode>without("_sequence_id"))
                .isEqualTo(Api.parse(Api.json(
                        "{'specversion':'1.0','owner':'%s','data':{'op':'created'},'run':7,'type':'t','source':'kvstream'}",
                        user)));
        assertThat(api.get(version + "/stats/subscriptions").json().findValuesAsText("id"))
                .contains(id);
        assertThat(api.post(version + "/unsubscribe/" + id, "").body()).isEqualTo("null");
        assertThat(api.get(version + "/listen/" + id).problem(404)).contains("Subscribe again");
    }

    @Test
    void shouldGiveASubscriberThatWasAwayEveryEventOfConcurrentPublishersInOrder() throws IOException {
        Listener.subscribe(api, "away", "subscriber_id=away:sse");
        IntStream.range(0, PUBLISHERS)
                .mapToObj(publisher ->
                        CompletableFuture.runAsync(() -> publishShare(publisher), task -> new Thread(task).start()))
                .toList()
                .forEach(CompletableFuture::join);

        List<JsonNode> events = Collections.synchronizedList(new ArrayList<>());
        try (SseClient follower = new SseClient(api, "stream=away&subscriber_id=away:sse", record -> {
                    if (record.get("kind").asText().equals("cloudevent")) {
                        events.add(JsonNodeFactory.instance
                                .arrayNode()
                                .add(record.at("/event/data"))
                                .add(record.at("/event/_sequence_id")));
                    }
                })
                .read()) {
            eventually().until(() -> events.size() >= EVENTS);
        }

        int[] next = new int[PUBLISHERS];
        assertThat(events)
                .hasSize(EVENTS)
                .allMatch(event ->
                        event.get(0).asInt() / PUBLISHERS == next[event.get(0).asInt() % PUBLISHERS]++);
        assertThat(events.stream().map(event -> event.get(1).asLong()).toList()).isSorted();
        // The original lost whatever came after the first thousand. -Dkvstream.listen=100000 polls for them all.
        int polled = Integer.getInteger("kvstream.listen", 1010);
        Listener listener = Listener.subscribe(api, "away", "subscriber_id=away:sse");
        long ack = 0;
        for (JsonNode expected : events.subList(0, polled)) {
            JsonNode event = listener.event("?ack=" + ack);
            ack = event.get("_sequence_id").asLong();
            assertThat(event.get("data")).isEqualTo(expected.get(0));
        }
        assertThat(subscriber("away:sse").get("lag").asInt()).isEqualTo(EVENTS - polled + 1);
        api.delete("away");
    }

    @Test
    void shouldGoFromCatchingUpToLiveWithoutOverlap() {
        publish("overlap", 0, 10);
        Listener listener = Listener.subscribe(api, "overlap", "subscriber_id=overlap&from=earliest");
        CompletableFuture<Void> live = CompletableFuture.runAsync(() -> publish("overlap", 10, 60));

        assertThat(listener.nextNumbers(60))
                .isEqualTo(IntStream.range(0, 60).boxed().toList());
        live.join();
        assertThat(listener.event("").get("data").asText()).isEqualTo("BEEP");
    }

    @Test
    void shouldGiveAnUnacknowledgedEventAgainWithItsIdAndFenceTheOlderHolder() {
        publish("again", 0, 1);
        Listener first = Listener.subscribe(api, "again", "subscriber_id=again");
        publish("again", 1, 4);
        assertThat(first.nextNumbers(1)).containsExactly(1);
        JsonNode unacknowledged = first.next();

        Listener second = Listener.subscribe(api, "again", "subscriber_id=again&from=earliest");

        assertThat(first.poll("").problem(409)).contains("fenced");
        assertThat(second.next()).isEqualTo(unacknowledged);
        assertThat(api.post("/subscribe/elsewhere?subscriber_id=again", "").problem(409))
                .contains("bound to the channel \"again\"");
    }

    @Test
    void shouldAcknowledgeOnlyWhatARetriedPollNames() {
        Listener listener = Listener.subscribe(api, "retry", "subscriber_id=retry");
        publish("retry", 0, 3);
        long first = listener.event("?ack=0").get("_sequence_id").asLong();

        JsonNode lost = listener.event("?ack=" + first);

        assertThat(listener.event("?ack=" + first)).isEqualTo(lost);
        assertThat(listener.poll("?ack=" + (first + 1000)).problem(422)).contains("has not been delivered");
    }

    @Test
    void shouldGiveAStreamsBatchesAndItsDeletionAsCloudEvents() {
        Listener listener = Listener.subscribe(api, "kv-channel", "subscriber_id=kv");
        api.publish("kv-channel", Events.update("k0")).json();

        JsonNode batch = listener.next();
        api.delete("kv-channel");

        assertThat(batch.get("type").asText()).isEqualTo("dev.kvstream.batch");
        assertThat(Events.describe(batch.get("data"))).isEqualTo("0:k0");
        assertThat(Events.describe(listener.next().get("data"))).isEqualTo("gap deleted");
    }

    @Test
    void shouldResumeAFollowerFromWhatItAcknowledgedAndLetAnAdminMoveIt() throws IOException {
        publish("named", 0, 3);
        List<String> cursors = new CopyOnWriteArrayList<>();
        try (SseClient older = new SseClient(api, "stream=named&subscriber_id=named&from=earliest", record -> {
                    if (record.has("stream")) {
                        cursors.add(record.get("id").asText());
                    }
                })
                .read()) {
            eventually().until(() -> cursors.size() == 3);
            assertThat(api.post(
                                    "/api/v1/subscriptions/"
                                            + older.await("subscribed").get("id") + "/ack",
                                    "{'cursor':'%s'}",
                                    cursors.get(0))
                            .status())
                    .isEqualTo(204);

            Iterator<Records> newer = stack.grpc()
                    .follow(ReadRequest.newBuilder()
                            .addStreams("named")
                            .setSubscriberId("named")
                            .setLimit(1)
                            .build());
            long id = newer.next().getSubscription().getId();
            List<StreamRecord> records = new ArrayList<>();
            newer.forEachRemaining(message -> records.addAll(message.getRecordsList()));
            StreamRecord last = records.get(records.size() - 1);
            stack.grpc()
                    .acknowledge(AcknowledgeRequest.newBuilder()
                            .setSubscriptionId(id)
                            .setCursor(last.getCursor())
                            .build());

            assertThat(Api.parse(last.getCloudEvent().getJson()).get("data").asInt())
                    .isEqualTo(1);
            assertThat(older.await("error").get("detail").asText()).contains("fenced");
        }
        assertThat(subscriber("named").get("lag").asInt()).isEqualTo(1);
        assertThat(api.call("PUT", "/api/v1/subscribers/named", "{'to':'earliest'}")
                        .json()
                        .get("lag")
                        .asInt())
                .isEqualTo(3);
        assertThat(Listener.subscribe(api, "named", "subscriber_id=named").nextNumbers(1))
                .containsExactly(0);
        assertThat(api.call("DELETE", "/api/v1/subscribers/named", "").status()).isEqualTo(204);
        api.call("DELETE", "/api/v1/subscribers/named", "").problem(404);
    }

    @Test
    void shouldGiveEachItemToExactlyOneCallerAndNoneToOneWhoHasHungUp() {
        assertThatThrownBy(() -> api.send(api.request("/pop/work").timeout(Duration.ofMillis(300))))
                .hasCauseInstanceOf(HttpTimeoutException.class);
        eventually().until(() -> api.stats().at("/history/waiting_calls").asInt() == 0);
        List<CompletableFuture<JsonNode>> callers = Stream.generate(() -> CompletableFuture.supplyAsync(
                        () -> api.get("/pop/work").json(), task -> new Thread(task).start()))
                .limit(20)
                .toList();

        IntStream.range(0, 20)
                .forEach(i -> api.post("/push/work", "{'data':%d,'priority':'high'}", i)
                        .json());

        assertThat(callers)
                .map(CompletableFuture::join)
                .allMatch(item -> item.get("priority").asText().equals("high"))
                .map(item -> item.get("data").asInt())
                .containsExactlyInAnyOrderElementsOf(
                        IntStream.range(0, 20).boxed().toList());
    }

    @Test
    void shouldGiveDataBackAsItWasPublishedAndTakeFiltersAsValues() {
        String data = Api.json(
                "{'$set':{'a.b':1},'big':123456789012345678901234567890,'odd':9007199254740993,'exact':1.10,'\\u0000':'\\n'}");
        Listener listener = Listener.subscribe(api, "exact", "");
        api.post("/publish/exact", "{'data':%s,'attributes':{'where':'$1'}}", data)
                .json();

        assertThat(listener.poll("").json().get("data").textValue()).contains("\"data\":" + data + ",\"where\":\"$1\"");
        assertThat(api.get("/events?channel=exact&data.odd=9007199254740993").body())
                .contains("\"data\":" + data);
        assertThat(api.get("/events?channel=exact&data.odd.$ne=1").json()).isEmpty();
        assertThat(api.get("/events?channel=exact&kind=" + Api.escape("{\"$ne\":1}"))
                        .json())
                .isEmpty();
        assertThat(api.get("/events?$where=1").problem(422)).contains("is not a filter");
    }

    @Test
    void shouldFilterSortAndBoundEvents() {
        List<String> bodies = IntStream.range(0, 150)
                .mapToObj(i -> Api.json(
                        "{'data':{'id':'n%d','kind':'%s','path':['top','%s!'],'data':{'n':%d}}}",
                        i, i % 2 == 0 ? "job" : "test", "a".repeat(i), i))
                .toList();
        stack.grpc()
                .publish(PublishRequest.newBuilder()
                        .setStream("search")
                        .addAllCloudEvents(bodies)
                        .build());
        JsonNode all = api.get("/events?channel=search").json();

        assertThat(all.findValuesAsText("n"))
                .isEqualTo(IntStream.range(0, 100).mapToObj(Integer::toString).toList());
        assertThat(found("kind=test&offset=1&limit=2")).containsExactly("3", "5");
        assertThat(found("limit=2&from=" + all.at("/7/timestamp").asText())).containsExactly("8", "9");
        assertThat(found("ids=" + all.at("/4/id").asText() + ","
                        + all.at("/2/id").asText()))
                .containsExactly("2", "4");
        assertThat(api.get("/events?node_id=n9&data.data.n=9").json().findValuesAsText("n"))
                .containsExactly("9");
        assertThat(found("path=" + Api.escape("^a{3}!"))).containsExactly("3");
        assertThat(found("path=" + Api.escape("^(a+)+$")))
                .as("which would take a backtracking engine for ever")
                .isEmpty();
        assertThat(api.get("/events?path=" + Api.escape("((a{999}){999}){999}")).problem(422))
                .startsWith("path:");
        assertThat(api.get("/events?limit=10001").problem(422)).isEqualTo("limit: must be from 1 to 10000");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            quoteCharacter = '`',
            value = {
                "{'type':'t'}|data: must be given",
                "[1]|body: must be an object",
                "{'data':1,'attributes':{'id':'x'}}|\"id\": must be left",
                "{'data':1,'attributes':{'Run_id':'x'}}|\"Run_id\": must be made of lower-case",
                "{'data':1|body: line 1"
            })
    void shouldRefuseABodyAndNameTheCause(String body, String cause) {
        assertThat(api.post("/publish/refused", body).problem(422)).startsWith(cause);
        api.stream("refused").problem(404);
    }

    void publish(String channel, int first, int end) {
        IntStream.range(first, end)
                .forEach(i -> api.post("/publish/" + channel, "{'data':%d}", i).json());
    }

    private void publishShare(int publisher) {
        for (int start = 0; start < EVENTS / PUBLISHERS; start += PER_CALL) {
            List<String> bodies = IntStream.range(start, start + PER_CALL)
                    .mapToObj(i -> Api.json("{'data':%d}", i * PUBLISHERS + publisher))
                    .toList();
            stack.grpc()
                    .publish(PublishRequest.newBuilder()
                            .setStream("away")
                            .addAllCloudEvents(bodies)
                            .build());
        }
    }

    private List<String> found(String query) {
        return api.get("/events?channel=search&" + query).json().findValuesAsText("n");
    }

    private JsonNode subscriber(String id) {
        return api.get("/api/v1/subscribers")
                .json()
                .get("subscribers")
                .valueStream()
                .filter(each -> each.get("subscriber_id").asText().equals(id))
                .findFirst()
                .orElseThrow();
    }
}
