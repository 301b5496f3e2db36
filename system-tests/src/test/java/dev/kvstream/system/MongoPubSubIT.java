package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.Filters;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Listener;
import dev.kvstream.system.support.Stack;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

@ResourceLock(Stack.SECURED)
class MongoPubSubIT extends PubSubContract {
    @Override
    Stack stack() {
        return Stack.secured();
    }

    @Test
    void shouldLoseNoPositionEventOrItemWhenAnyServiceIsKilled() {
        Listener listener = Listener.subscribe(api, "restarts", "subscriber_id=restarts");
        api.post("/push/kept", "{'data':'item'}").json();
        List<Long> sequenceIds = new ArrayList<>();
        int next = 0;
        for (String victim : List.of("redis", "history-service", "gateway")) {
            publish("restarts", next, next + 2);
            sequenceIds.add(listener.event("?ack=" + (next == 0 ? 0 : sequenceIds.get(next - 1)))
                    .get("_sequence_id")
                    .asLong());

            stack.kill(victim);
            stack.awaitHealthy();

            JsonNode after = listener.event("?ack=" + sequenceIds.get(next));
            sequenceIds.add(after.get("_sequence_id").asLong());
            assertThat(after.get("data").asInt()).isEqualTo(next + 1);
            next += 2;
        }
        assertThat(sequenceIds).isSorted().doesNotHaveDuplicates();
        assertThat(api.get("/pop/kept").json().get("data").asText()).isEqualTo("item");
    }

    @Test
    void shouldServeADurableSubscriberAheadOfCallsThatWaitForAHungRedis() {
        Listener listener = Listener.subscribe(api, "hung", "subscriber_id=hung");
        // This leaves an open connection, on which the next push is sent at once.
        api.post("/push/before-hung", "{'data':1}").json();
        stack.signal("redis", "STOP");
        List<CompletableFuture<Api.Answer>> pushes;
        try {
            pushes = IntStream.range(0, 80)
                    .mapToObj(item -> CompletableFuture.supplyAsync(
                            () -> api.post("/push/hung", "{'data':%s}", item), task -> new Thread(task).start()))
                    .toList();
            eventually().until(() -> pushes.stream().anyMatch(CompletableFuture::isDone));
            publish("hung", 0, 1);

            assertThat(listener.nextNumbers(1)).containsExactly(0);
            assertThat(pushes).filteredOn(push -> !push.isDone()).hasSizeGreaterThan(16);
        } finally {
            stack.signal("redis", "CONT");
        }
        List<Integer> statuses =
                pushes.stream().map(push -> push.join().status()).toList();
        stack.awaitHealthy();

        // An item whose push got 504 may be on the list. One whose push got 503 must not be.
        api.post("/push/hung", "{'data':-1}").json();
        assertThat(statuses).contains(504).isSubsetOf(200, 503, 504);
        assertThat(Stream.generate(() -> api.get("/pop/hung").json().get("data").asInt())
                        .takeWhile(item -> item >= 0))
                .isNotEmpty()
                .doesNotHaveDuplicates()
                .allMatch(item -> statuses.get(item) != 503);
    }

    @Test
    void shouldKeepTheOriginalsCollections() {
        Listener.subscribe(api, "documents", "subscriber_id=documents");
        api.post("/publish/documents", "{'data':{'kind':'job'}}").json();

        try (MongoClient client = MongoClients.create(Stack.securedMongoUri())) {
            MongoDatabase database = client.getDatabase("kvstream");
            assertThat(database.getCollection("eventhistory")
                            .find(Filters.and(Filters.eq("channel", "documents"), Filters.eq("data.kind", "job")))
                            .first())
                    .containsKeys("timestamp", "sequence_id")
                    .containsEntry("owner", "root");
            assertThat(database.getCollection("subscriber_state")
                            .find(Filters.eq("subscriber_id", "documents"))
                            .first())
                    .containsKeys("channel", "user", "promiscuous", "last_event_id", "created_at", "last_poll");
            assertThat(Stream.of("eventhistory", "subscriber_state")
                            .flatMap(
                                    name -> database.getCollection(name).listIndexes().into(new ArrayList<>()).stream())
                            .map(index -> index.get("name")))
                    .contains("ttl_timestamp", "channel_sequence_id", "unique_subscriber_id", "last_poll");
        }
    }
}
