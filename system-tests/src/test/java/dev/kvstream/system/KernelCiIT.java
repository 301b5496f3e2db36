package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.IndexOptions;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Listener;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.Mongod;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Date;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.bson.Document;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** The whole product on a database that KernelCI's present server wrote. */
@ResourceLock(Stack.OWN)
@Tag("exhaustive")
class KernelCiIT {
    /** Ids from far above 1, with holes, since older events have expired and some were never stored. */
    private static final List<Integer> IDS =
            IntStream.range(700_000, 701_200).filter(id -> id % 12 != 5).boxed().toList();

    @Test
    void shouldGoOnWhereKernelCiStopped() throws IOException {
        try (Mongod mongod = new Mongod(Cli.newFolder("mongo"));
                Stack stack = new Stack(Map.of())) {
            writeDatabase(mongod.uri());
            Api api = stack.start("--ring-size", "1M", "--mongo", mongod.uri() + "/kernelci")
                    .api();

            List<JsonNode> pages = pages(api, "/latest/events?kind=" + Api.escape("a b&c,>"));
            assertThat(pages).hasSize(11);
            assertThat(pages.stream().flatMap(JsonNode::valueStream))
                    .extracting(event -> event.get("sequence_id").asInt())
                    .hasSize(1100)
                    .isEqualTo(IDS);
            assertThat(pages(api, "/events?limit=10000")).singleElement().matches(page -> page.size() == 1100);
            assertThat(api.records("stream=node&from=earliest")).hasSize(1100);

            Listener listener = Listener.subscribe(api, "node", "subscriber_id=scheduler");
            api.post("/publish/node", "{'data':{'n':-1}}").json();
            List<JsonNode> heard = List.of(listener.next(), listener.next(), listener.next());
            assertThat(heard).extracting(event -> event.at("/data/n").asInt()).containsExactly(701_198, 701_199, -1);
            assertThat(heard.get(0).get("_sequence_id").asInt()).isEqualTo(701_198);
            assertThat(heard.get(2).get("_sequence_id").asInt()).isGreaterThan(701_199);

            api.publish("engine", Events.update("key")).json();
            eventually().until(() -> api.get("/api/v1/keys/key").status() == 200);
            assertThat(api.stats().get("errors")).isEmpty();
        }
    }

    private static List<JsonNode> pages(Api api, String first) {
        List<JsonNode> pages = new ArrayList<>();
        for (Optional<String> next = Optional.of(first); next.isPresent(); ) {
            Api.Answer answer = api.get(next.get());
            pages.add(answer.json());
            next = answer.headers().firstValue("Link").map(link -> link.replaceAll("^<([^>]*)>; rel=\"next\"$", "$1"));
        }
        return pages;
    }

    private static void writeDatabase(String uri) {
        try (MongoClient client = MongoClients.create(uri)) {
            MongoDatabase database = client.getDatabase("kernelci");
            MongoCollection<Document> events = database.getCollection("eventhistory");
            events.createIndex(
                    new Document("timestamp", 1),
                    new IndexOptions().name("ttl_timestamp").expireAfter(604_800L, TimeUnit.SECONDS));
            events.createIndex(
                    new Document("channel", 1).append("sequence_id", 1),
                    new IndexOptions().name("channel_sequence_id"));
            Date hourAgo = new Date(System.currentTimeMillis() - TimeUnit.HOURS.toMillis(1));
            events.insertMany(IDS.stream()
                    .map(id -> new Document("timestamp", hourAgo)
                            .append("sequence_id", id)
                            .append("channel", "node")
                            .append("owner", "local")
                            .append("data", new Document("kind", "a b&c,>").append("n", id)))
                    .toList());
            database.getCollection("subscriber_state")
                    .insertOne(new Document("subscriber_id", "scheduler")
                            .append("channel", "node")
                            .append("user", "local")
                            .append("promiscuous", false)
                            .append("last_event_id", 701_197)
                            .append("created_at", hourAgo)
                            .append("last_poll", hourAgo));
        }
    }
}
