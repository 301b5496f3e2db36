package dev.kvstream.publisher.stream;

import static dev.kvstream.publisher.stream.ManualPodWatcher.running;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.ManifestCollection;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.publisher.manifest.ManifestChanges;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Which scope a discovered stream is in when its name has been used before. */
class DiscoveredScopeTest {
    private final String source =
            "source {pods {selector: 'app=vllm'} endpoint: 'tcp://{ip}:%d'} ".formatted(FreePorts.run(1));
    private TestPartition partition;

    @BeforeEach
    void start(@TempDir Path folder) throws Exception {
        partition = new TestPartition(folder);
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
