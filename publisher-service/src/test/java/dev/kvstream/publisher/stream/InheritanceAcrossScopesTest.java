package dev.kvstream.publisher.stream;

import static dev.kvstream.publisher.stream.TestPartition.settings;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.internal.StreamName;
import dev.kvstream.api.internal.StreamPatch;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.publisher.manifest.ManifestChanges;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A tenant cannot reach another's stream through the stream that discovered it. */
class InheritanceAcrossScopesTest {
    private static final Tenancy A = Tenancy.newBuilder().addAllowedScopes("a").build();
    private static final Tenancy BOTH = A.toBuilder().addAllowedScopes("b").build();

    private final String source = "source { endpoint: 'tcp://127.0.0.1:" + FreePorts.run(2) + "' ranks: 2 } ";
    private TestPartition partition;

    @BeforeEach
    void start(@TempDir Path folder) throws Exception {
        partition = new TestPartition(folder);
        Manifest.Builder manifest = Manifests.DEFAULT.toBuilder().setUid(1);
        manifest.addScopesBuilder()
                .setName("a")
                .setUid(8)
                .addCollectionsBuilder()
                .setName("c")
                .setUid(8);
        manifest.addScopesBuilder()
                .setName("b")
                .setUid(9)
                .addCollectionsBuilder()
                .setName("c")
                .setUid(9);
        partition.run(table -> new ManifestChanges(0, folder.resolve("pending"), partition.log, table, () -> {})
                .apply(manifest.build()));
        partition.put("fleet", source + "collection: 'a.c' model: 'm' tokens: 'hashed'");
        partition.put("fleet/dp1", "collection: 'b.c'");
    }

    @AfterEach
    void stop() throws IOException {
        partition.close();
    }

    @Test
    void shouldRefuseChangesThatAnotherScopesStreamWouldInherit() {
        StreamSettings before = partition.get("fleet/dp1").getSettings();

        assertRefused(() -> patch(A, "model: 'other'", "model"));
        assertRefused(() -> patch(A, "tokens: 'keep'", "tokens"));
        assertRefused(() -> patch(A, "semantics { clear: 'gpu' }", "semantics.clear"));
        assertRefused(() -> partition.run(table -> table.updates().put("fleet", settings(source), A)));

        assertThat(partition.get("fleet/dp1").getSettings()).isEqualTo(before);
    }

    @Test
    void shouldRefuseADeletionThatWouldRetireAnotherScopesStream() {
        assertRefused(() -> delete(A));

        assertThat(partition.names()).containsExactly("fleet", "fleet/dp0", "fleet/dp1");
    }

    @Test
    void shouldAllowATokenThatHasBothScopes() {
        patch(BOTH, "model: 'other'", "model");
        assertThat(partition.get("fleet/dp1").getSettings().getModel()).isEqualTo("other");

        delete(BOTH);
        assertThat(partition.names()).isEmpty();
    }

    @Test
    void shouldIgnoreAnotherScopesStreamThatIsOnlyNamedUnderIt() {
        partition.put("fleet/dp1", "collection: 'a.c'");
        partition.put("fleet/by-hand", "collection: 'b.c'");

        delete(A);

        assertThat(partition.names()).isEqualTo(List.of("fleet/by-hand"));
    }

    private void patch(Tenancy tenancy, String values, String field) {
        StreamPatch.Builder request = StreamPatch.newBuilder().setName("fleet").setTenancy(tenancy);
        request.getPatchBuilder().setValues(settings(values)).addCleared(field);
        partition.run(table -> table.updates().patch(request.build()));
    }

    private void delete(Tenancy tenancy) {
        partition.run(table -> table.updates()
                .delete(StreamName.newBuilder()
                        .setName("fleet")
                        .setTenancy(tenancy)
                        .build()));
    }

    private static void assertRefused(ThrowingCallable change) {
        assertThatThrownBy(change)
                .hasMessageContaining("has discovered a stream that is in another scope")
                .extracting(Failures::codeOf)
                .isEqualTo(ErrorCode.PERMISSION_DENIED);
    }
}
