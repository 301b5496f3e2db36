package dev.kvstream.publisher.stream;

import static dev.kvstream.publisher.stream.ManualPodWatcher.running;
import static dev.kvstream.publisher.stream.TestPartition.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.SpreadResponse;
import dev.kvstream.api.internal.SpreadStream;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.ManifestCollection;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.log.state.Checkpoint;
import dev.kvstream.publisher.manifest.ManifestChanges;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Which scope a discovered stream is in when its name has been used before. */
class DiscoveredScopeTest {
    private final String source =
            "source {pods {selector: 'app=vllm'} endpoint: 'tcp://{ip}:%d'} ".formatted(FreePorts.run(1));
    private volatile SpreadResponse otherPartitions = SpreadResponse.getDefaultInstance();
    private TestPartition partition;

    @TempDir
    Path folder;

    @BeforeEach
    void start() throws Exception {
        partition =
                new TestPartition(folder, Runnable::run, request -> CompletableFuture.completedFuture(otherPartitions));
        ManifestScope.Builder scope = ManifestScope.newBuilder()
                .setName("a")
                .setUid(8)
                .addCollections(ManifestCollection.newBuilder().setName("c").setUid(8));
        partition.run(table -> new ManifestChanges(
                        0, folder.resolve("manifest.pending"), partition.log, table, () -> {})
                .apply(Manifests.DEFAULT.toBuilder().setUid(1).addScopes(scope).build()));
    }

    @AfterEach
    void stop() throws IOException {
        partition.close();
    }

    @Test
    void shouldNotPutAnEngineInTheScopeOfTheDeletedStreamThatHadItsName() {
        partition.put("fleet", source + "collection: 'a.c'");
        partition.pods.list(running("pod", "127.0.1.1"));
        assertThat(collectionOf("fleet/pod")).isEqualTo("a.c");
        partition.run(table -> table.drop("fleet", Tenancy.getDefaultInstance()));

        partition.put("fleet", source + "collection: '_default._default'");
        partition.put("fleet", source);
        partition.pods.list(running("pod", "127.0.1.1"));

        assertThat(collectionOf("fleet/pod")).isEqualTo(Tenants.DEFAULT_COLLECTION);
    }

    @Test
    void shouldNotPutAnEngineInAScopeThatItsParentHasLeft() {
        partition.put("fleet", source + "collection: 'a.c'");
        partition.pods.list(running("pod", "127.0.1.1"));
        retireThePod();
        partition.put("fleet", source + "collection: '_default._default'");
        // Settings that name no collection leave the stream in the default one, with an empty setting.
        partition.put("fleet", source);

        partition.pods.list(running("pod", "127.0.1.1"));

        assertThat(collectionOf("fleet/pod")).isEqualTo(Tenants.DEFAULT_COLLECTION);
    }

    @Test
    void shouldBringAnEngineBackToTheScopeThatItWasPutIn() {
        partition.put("fleet", source);
        partition.pods.list(running("pod", "127.0.1.1"));
        partition.put("fleet/pod", "collection: 'a.c'");
        retireThePod();

        partition.pods.list(running("pod", "127.0.1.1"));

        assertThat(collectionOf("fleet/pod")).isEqualTo("a.c");
    }

    @Test
    void shouldNotPutAnEngineInAScopeThatItsParentLeftWhileChangingItsSource() {
        partition.put("fleet", source + "collection: 'a.c'");
        partition.pods.list(running("pod", "127.0.1.1"));
        assertThat(collectionOf("fleet/pod")).isEqualTo("a.c");
        partition.put("fleet", "collection: '_default._default'");
        partition.put("fleet", source);

        partition.pods.list(running("pod", "127.0.1.1"));

        assertThat(collectionOf("fleet/pod")).isEqualTo(Tenants.DEFAULT_COLLECTION);
    }

    @Test
    void shouldNotPutAnEngineInAScopeThatItsParentInAnotherPartitionHasLeft() {
        spreadFromAnotherPartition("a.c");
        discoverTheSpreadPod();
        assertThat(collectionOf("fleet/pod")).isEqualTo("a.c");
        partition.pods.list();
        eventually(() -> assertThat(partition.names()).isEmpty());
        spreadFromAnotherPartition("");

        discoverTheSpreadPod();

        assertThat(collectionOf("fleet/pod")).isEqualTo(Tenants.DEFAULT_COLLECTION);
    }

    @Test
    void shouldBringAnEngineOfAnotherPartitionsSourceBackToTheScopeThatItWasPutIn() {
        spreadFromAnotherPartition("");
        discoverTheSpreadPod();
        partition.put("fleet/pod", "collection: 'a.c'");
        partition.pods.list();
        eventually(() -> assertThat(partition.names()).isEmpty());

        discoverTheSpreadPod();

        assertThat(collectionOf("fleet/pod")).isEqualTo("a.c");
    }

    @Test
    void shouldNotPutAnEngineInAScopeThatItsParentLeftUnderAnEarlierRelease() throws Exception {
        partition.put("fleet", source);
        PartitionCheckpoint.Builder released = PartitionCheckpoint.newBuilder();
        partition.run(table -> released.mergeFrom(partition.log.state().checkpoint()));
        partition.close();
        released.getStreamsBuilder(0).clearScopeId().clearScopeSince();
        released.addTombstonesBuilder().setName("fleet/pod").setCollection("a.c");
        Checkpoint.write(new PartitionFiles(folder).checkpoint(), released.build(), false);
        partition = new TestPartition(folder);

        partition.pods.list(running("pod", "127.0.1.1"));

        assertThat(collectionOf("fleet/pod")).isEqualTo(Tenants.DEFAULT_COLLECTION);
    }

    private void spreadFromAnotherPartition(String collection) {
        SpreadResponse.Builder answer = SpreadResponse.newBuilder().putPlaces("fleet/pod", 0);
        answer.addStreamsBuilder()
                .setName("fleet")
                .getDefinitionBuilder()
                .setSettings(TestPartition.settings(source))
                .getSettingsBuilder()
                .setCollection(collection)
                .getSourceBuilder()
                .setSpread(true);
        otherPartitions = answer.build();
        eventually(() -> {
            List<SpreadStream> copies = new ArrayList<>();
            partition.run(
                    table -> copies.addAll(partition.log.state().spreadCopies().values()));
            assertThat(copies).isEqualTo(answer.getStreamsList());
        });
    }

    private void discoverTheSpreadPod() {
        eventually(() -> {
            partition.pods.list(running("pod", "127.0.1.1"));
            assertThat(partition.names()).containsExactly("fleet/pod");
        });
    }

    /** Lists that follow one another closely are merged, so this waits for each to be taken in. */
    private void retireThePod() {
        assertThat(collectionOf("fleet/pod")).isEqualTo("a.c");
        partition.pods.list();
        assertThat(partition.names()).containsExactly("fleet");
    }

    private String collectionOf(String stream) {
        return Tenants.fullName(partition.get(stream).getSettings().getCollection());
    }
}
