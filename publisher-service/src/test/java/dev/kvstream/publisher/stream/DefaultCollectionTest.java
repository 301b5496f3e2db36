package dev.kvstream.publisher.stream;

import static dev.kvstream.publisher.stream.TestPartition.settings;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.publisher.manifest.ManifestChanges;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.zmq.feed.SourceSpec;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DefaultCollectionTest {
    private final String endpoint = FreePorts.endpoint();
    private TestPartition partition;
    private ManifestChanges manifests;

    @TempDir
    Path folder;

    @AfterEach
    void close() throws IOException {
        partition.close();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void shouldStartTheConfiguredStreamsAfreshWhenTheCollectionIsPutBack(boolean restart) throws Exception {
        start();
        apply(1, "_default", "other");
        partition.put("by-api", "model: 'old'");
        partition.put("mooncake", "model: 'old'");
        partition.put("elsewhere", "collection: 'other'");
        apply(2);
        if (restart) {
            restart();
        }
        assertThat(partition.names()).isEmpty();
        assertThatThrownBy(() -> startUnasked("by-api")).hasMessageContaining("put _default back in the manifest");

        apply(3, "_default");

        assertThat(partition.names()).containsExactly("mooncake", "source", "whole");
        assertThat(partition.get("mooncake").getSettings()).isEqualTo(settings("topic: 'main'"));
        assertThat(partition.get("source").getSettings().getSource().getEndpoint())
                .isEqualTo(endpoint);
        assertThat(partition.get("whole").getSettings()).isEqualTo(settings("model: 'm'"));
        if (restart) {
            restart();
        }
        startUnasked("by-api");
        assertThat(partition.get("by-api").getSettings()).isEqualTo(settings(""));
        partition.run(table ->
                assertThat(partition.log.state().hiddenThrough("by-api")).isPositive());
        assertThatThrownBy(() -> startUnasked("elsewhere")).hasMessageContaining("has been dropped");
    }

    private void start() throws Exception {
        partition = new TestPartition(folder);
        partition.run(table -> {
            ConfiguredStreams configured = new ConfiguredStreams(partition.log, table);
            manifests = new ManifestChanges(
                    0, folder.resolve("pending"), partition.log, table, configured::restartDefaultCollection);
            configured.defineDefault("main");
            configured.define(List.of(SourceSpec.parse("source=" + endpoint)), Map.of("whole", settings("model: 'm'")));
        });
    }

    private void restart() throws Exception {
        partition.close();
        start();
    }

    /** Starts a stream under the rules for a publish or a source. */
    private void startUnasked(String name) {
        partition.run(table -> table.defineUnasked(name, StreamDefinition.newBuilder()));
    }

    private void apply(long uid, String... collections) {
        ManifestScope.Builder scope = ManifestScope.newBuilder().setName("_default");
        for (String name : collections) {
            scope.addCollectionsBuilder().setName(name).setUid(name.equals("_default") ? 0 : 8);
        }
        Manifest manifest = Manifest.newBuilder().setUid(uid).addScopes(scope).build();
        partition.run(table -> assertThat(manifests.apply(manifest)).isEqualTo(uid));
    }
}
