package dev.kvstream.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import dev.kvstream.api.internal.FindKeyRequest;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.v1.KeyLocation;
import dev.kvstream.api.v1.PrefixMatch;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.history.store.mongo.MongoStore;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.simulation.model.Batch;
import dev.kvstream.simulation.model.Event;
import dev.kvstream.simulation.model.Prompt;
import dev.kvstream.simulation.partition.LocalPartition;
import dev.kvstream.simulation.partition.ManualClock;
import dev.kvstream.simulation.partition.PartitionSettings;
import dev.kvstream.testkit.Mongod;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** An upgrade keeps the answers that the released version gave. */
class ReleasedDataTest {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final long RELEASED_CHECKPOINT_SEQNO = 29;
    private static final long RELEASED_HEAD_SEQNO = 35;
    private static final PartitionSettings SETTINGS =
            new PartitionSettings(8 << 10, Duration.ofDays(7), Duration.ofMinutes(1), StateSize.UNBOUNDED, 0, 0);

    @TempDir
    Path folder;

    private ReleasedData released;
    private LocalPartition partition;

    @Test
    void shouldUpgradeTheEmbeddedStore() throws Exception {
        released = ReleasedData.unpack("embedded.zip", folder);
        upgrade(() -> new EmbeddedStore(released.embeddedStore()));
    }

    @Test
    void shouldUpgradeMongoDb() throws Exception {
        released = ReleasedData.unpack("mongodb.zip", folder);
        try (Mongod mongod = new Mongod(folder.resolve("mongod"));
                MongoClient client = MongoClients.create(mongod.uri())) {
            released.copyCollectionsTo(client.getDatabase("kvstream"));
            upgrade(() -> new MongoStore(client, "kvstream"));
        }
    }

    @Test
    void shouldUpgradeAPartitionThatLostItsFolderFirst() throws Exception {
        released = ReleasedData.unpack("embedded.zip", folder);
        try (LocalPartition opened = open(folder.resolve("empty"), () -> new EmbeddedStore(released.embeddedStore()))) {
            opened.settle();
            assertReleasedAnswers(true);
        }
    }

    private void upgrade(Callable<HistoryStore> store) throws Exception {
        try (LocalPartition opened = open(released.partitionFolder(), store)) {
            assertThat(opened.history().info().getCacheSeqno()).isEqualTo(RELEASED_CHECKPOINT_SEQNO);
            assertThat(opened.history().info().getExpiredSeqno()).isEqualTo(RELEASED_CHECKPOINT_SEQNO);
            assertThat(opened.history().sweep())
                    .as("old records that no checkpoint covers yet")
                    .isZero();

            opened.settle();
            assertReleasedAnswers(false);
            assertThat(opened.history().info().getCacheVersion()).isEqualTo(2);
            assertThat(opened.history().info().getCacheSeqno()).isEqualTo(RELEASED_HEAD_SEQNO);
            assertThat(opened.history().sweep()).isEqualTo(RELEASED_HEAD_SEQNO - RELEASED_CHECKPOINT_SEQNO);

            opened.restartReplay();
            opened.restartGateway();
            opened.settle();
            assertReleasedAnswers(false);

            opened.loseFolder(false);
            opened.settle();
            assertReleasedAnswers(false);
            assertThat(opened.history().crashes()).isEmpty();
        }
    }

    /** The clock starts when every record is past its time to live, whatever day the test runs on. */
    private LocalPartition open(Path partitionFolder, Callable<HistoryStore> store) throws Exception {
        ManualClock clock = new ManualClock(released.lastRecordTime().plus(Duration.ofDays(30)));
        partition = new LocalPartition(partitionFolder, store, SETTINGS, clock);
        return partition;
    }

    /** The loss of a ring that the released version wrote last makes every stream stale, and changes nothing else. */
    private void assertReleasedAnswers(boolean ringLost) {
        released.answers()
                .get("matches")
                .forEach(call -> assertMatches(call.get("request"), call.at("/response/matches"), ringLost));
        released.answers().get("keys").properties().forEach(key -> assertKey(key.getKey(), key.getValue()));
        List<SnapshotPart> snapshot = partition.snapshot();
        for (Map.Entry<String, JsonNode> stream :
                released.answers().get("snapshots").properties()) {
            String name = stream.getKey();
            StreamSummary status = partition.gateway().status(name);
            assertThat(status.getStale())
                    .as(name)
                    .isEqualTo(ringLost || stream.getValue().get("stale").asBoolean());
            assertThat(status.getEvicted())
                    .as(name)
                    .isEqualTo(stream.getValue().get("evicted").asLong());
            assertThat(status.getIncomplete()).as(name).isEqualTo(status.getEvicted() > 0);
            assertThat(jsonOf(status.getBlocksMap()))
                    .as(name)
                    .isEqualTo(released.answers().get("statuses").get(name).get("blocks"));
            assertThat(storesIn(snapshot, name))
                    .as(name)
                    .isNotEmpty()
                    .containsExactlyInAnyOrderElementsOf(
                            storesIn(stream.getValue().get("events")));
        }
    }

    private void assertMatches(JsonNode request, JsonNode expected, boolean ringLost) {
        List<Long> tokens =
                request.get("token_ids").valueStream().map(JsonNode::asLong).toList();
        Prompt prompt = new Prompt(
                request.get("model").asText(),
                request.path("lora").asText(),
                request.path("cache_salt").asText(),
                tokens);
        List<PrefixMatch> wanted = new ArrayList<>();
        for (JsonNode match : expected) {
            String stream = match.get("stream").asText();
            PrefixMatch.Builder message = PrefixMatch.newBuilder()
                    .setStream(stream)
                    .setBlocks(match.get("blocks").asInt())
                    .setTokens(match.get("tokens").asInt())
                    .setStale(ringLost || match.get("stale").asBoolean());
            match.get("tiers")
                    .properties()
                    .forEach(tier ->
                            message.putTiers(tier.getKey(), tier.getValue().asInt()));
            // The released version had neither of these two fields.
            if (stream.equals("binary")) {
                message.setDpRank(3);
            } else if (stream.equals("evicted")) {
                message.setIncomplete(true);
            }
            wanted.add(message.build());
        }
        assertThat(partition.gateway().match(prompt).getMatchesList())
                .as("%s", prompt)
                .containsExactlyInAnyOrderElementsOf(wanted);
        assertThat(partition.gateway().match(prompt).getIncomplete())
                .as("%s", prompt)
                .isEqualTo(prompt.model().equals("big"));
    }

    private void assertKey(String key, JsonNode expected) {
        List<KeyLocation> found = partition
                .replay()
                .cache()
                .findKey(FindKeyRequest.newBuilder().setKey(key).build())
                .join()
                .getStreamsList();
        assertThat(found).extracting(KeyLocation::getStream).as(key).isEqualTo(expected.findValuesAsText("stream"));
        assertThat(found.stream()
                        .flatMap(location -> location.getReplicasList().stream())
                        .map(replica -> jsonOf(Map.of("type", replica.getType(), "location", replica.getLocation()))))
                .as(key)
                .containsExactlyElementsOf(expected.path(0).path("replicas"));
    }

    /** A line for each block or key in each store, since the two versions may join blocks into stores differently. */
    private static List<String> storesIn(JsonNode events) {
        List<String> stores = new ArrayList<>();
        for (JsonNode event : events) {
            if (event.has("mooncake_key")) {
                stores.add(event.get("mooncake_key").asText() + event.get("token_ids"));
            }
            for (int i = 0; i < event.path("block_hashes").size(); i++) {
                JsonNode hash = event.get("block_hashes").get(i);
                stores.add(String.join(
                        " ",
                        hash.has("hex") ? "0x" + hash.get("hex").asText() : hash.asText(),
                        event.path("medium").asText(),
                        event.path("cache_salt").asText(""),
                        event.path("lora_name").asText(""),
                        event.get("token_ids")
                                .valueStream()
                                .skip(4L * i)
                                .limit(4)
                                .toList()
                                .toString()));
            }
        }
        return stores;
    }

    private static List<String> storesIn(List<SnapshotPart> snapshot, String stream) {
        return storesIn(jsonOf(snapshot.stream()
                .filter(part -> part.getBatch().getStream().equals(stream))
                .flatMap(part -> Batch.decode(part.getBatch().getPayload().toByteArray()).events().stream())
                .map(Event::fields)
                .toList()));
    }

    /** It goes through text, so that a number has the same type as in a file. */
    private static JsonNode jsonOf(Object value) {
        try {
            return JSON.readTree(JSON.writeValueAsString(value));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
