package dev.kvstream.publisher.stream;

import static dev.kvstream.publisher.stream.TestPartition.settings;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.Descriptors.FieldDescriptor;
import dev.kvstream.api.internal.StreamName;
import dev.kvstream.api.internal.StreamPatch;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.settings.SettingsPatches;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PatchTest {
    private static final Tenancy ALL = Tenancy.getDefaultInstance();

    private final String source = "source { endpoint: 'tcp://127.0.0.1:" + FreePorts.run(2) + "' ranks: 2 } ";
    private TestPartition partition;

    @TempDir
    Path folder;

    @BeforeEach
    void open() throws Exception {
        partition = new TestPartition(folder);
    }

    @AfterEach
    void close() throws IOException {
        partition.close();
    }

    @Test
    void shouldChangeOnlyTheNamedFields() {
        partition.put("e", source + "model: 'm' topic: 't' semantics { clear: 'gpu' repeated_stores: 'ignore' }");

        patch(request("e", "model: 'not named' topic: ''", "topic", "semantics.clear", "source.pods.namespace"));

        assertThat(settingsOf("e"))
                .isEqualTo(settings(source + "model: 'm' topic: '' semantics { repeated_stores: 'ignore' }"));
    }

    /** The parent has every setting, so a new one that a patch would make the discovered stream's own fails this test. */
    @Test
    void shouldLeaveADiscoveredStreamInheritingWhatThePatchDoesNotName() {
        partition.put(
                "e",
                source + "topic: 'kv@{name}' collection: '_default' model: 'm' semantics { clear: 'gpu' }"
                        + " outputs { endpoint: 'tcp://127.0.0.1:0' } tokens: 'keep'");
        assertThat(settingsOf("e").getAllFields().keySet())
                .map(FieldDescriptor::getName)
                .containsExactlyInAnyOrderElementsOf(StreamSettings.getDescriptor().getFields().stream()
                        .map(FieldDescriptor::getName)
                        .toList());

        patch(request("e/dp0", "semantics { repeated_stores: 'ignore' }", "semantics.repeated_stores"));
        partition.put("e", source);
        patch(request("e", "", "tokens"));

        assertThat(settingsOf("e/dp0").toBuilder().clearSource().build())
                .isEqualTo(settings("collection: '_default' semantics { repeated_stores: 'ignore' }"));
    }

    @Test
    void shouldKeepADiscoveredStreamsOwnValueUntilItIsRemoved() {
        partition.put("e", source + "model: 'first'");
        patch(request("e/dp0", "model: 'first'", "model"));
        patch(request("e/dp0", "topic: 't'", "topic"));

        patch(request("e", "model: 'second'", "model"));
        assertThat(settingsOf("e/dp0").getModel()).isEqualTo("first");
        assertThat(settingsOf("e/dp1").getModel()).isEqualTo("second");

        patch(request("e/dp0", "", "model"));
        assertThat(settingsOf("e/dp0").getModel()).isEqualTo("second");
    }

    @Test
    void shouldCheckAPatchAsItChecksAPut() {
        partition.put("e", source + "model: 'm' topic: '{model}@{name}'");
        StreamSettings before = settingsOf("e");
        Tenancy ours = Tenancy.newBuilder().addAllowedScopes("_default").build();
        Tenancy theirs = Tenancy.newBuilder().addAllowedScopes("other").build();

        assertThatThrownBy(() -> patch(request("e", "", "model"))).hasMessageStartingWith("topic: {model} needs");
        assertThatThrownBy(() -> patch(request("e", "", "source.endpoint"))).hasMessageStartingWith("source.endpoint");
        assertThatThrownBy(() -> patch(request("e", "collection: 'none'", "collection")))
                .hasMessageStartingWith("collection: the manifest has no");
        assertRefused(
                ErrorCode.PERMISSION_DENIED,
                () -> patch(request("e", "", "source").setTenancy(ours)));
        assertRefused(
                ErrorCode.PERMISSION_DENIED,
                () -> patch(request("e", "model: 'n'", "model").setTenancy(ours)));
        assertRefused(
                ErrorCode.NOT_FOUND,
                () -> patch(request("e", "", "semantics").setTenancy(theirs).addIfMatch("old")));
        assertRefused(ErrorCode.NOT_FOUND, () -> patch(request("none", "", "model")));
        assertRefused(ErrorCode.FAILED_PRECONDITION, () -> patch(request("e/dp0", "", "source")));
        assertThat(settingsOf("e")).isEqualTo(before);

        patch(request("e/dp0", "semantics { clear: 'gpu' }", "semantics").setTenancy(ours));
        assertThat(settingsOf("e/dp0").getSemantics().getClear()).isEqualTo("gpu");
    }

    @Test
    void shouldRefuseEveryChangeUnderAnOldTagAndKeepTagsOverARestart() throws Exception {
        partition.put("e", "model: 'first'");
        String first = tagOf("e");
        patch(request("e", "model: 'second'", "model").addIfMatch("other").addIfMatch(first));
        String second = tagOf("e");
        partition.close();
        partition = new TestPartition(folder);

        assertRefused(ErrorCode.ABORTED, () -> patch(request("e", "", "model").addIfMatch(first)));
        assertRefused(ErrorCode.ABORTED, () -> put("e", "", first));
        assertRefused(ErrorCode.ABORTED, () -> delete("e", first));
        assertRefused(ErrorCode.ABORTED, () -> put("none", "", "*"));
        assertThat(partition.names()).containsExactly("e");

        delete("e", second);
        partition.put("e", "model: 'second'");
        assertThat(tagOf("e")).as("another stream of the same name").isNotEqualTo(second);
    }

    @Test
    void shouldGiveANewTagWhenAnInheritedValueChangesOrBecomesTheStreamsOwn() {
        partition.put("e", source + "model: 'first'");
        String first = tagOf("e/dp0");
        patch(request("e", "model: 'second'", "model"));
        String inherited = tagOf("e/dp0");
        patch(request("e/dp0", "model: 'second'", "model"));

        assertThat(List.of(first, inherited, tagOf("e/dp0"))).doesNotHaveDuplicates();
    }

    private static StreamPatch.Builder request(String name, String values, String... paths) {
        return StreamPatch.newBuilder()
                .setName(name)
                .setPatch(SettingsPatches.ofMask(List.of(paths), settings(values)));
    }

    private void patch(StreamPatch.Builder request) {
        partition.run(table -> table.updates().patch(request.build()));
    }

    private void put(String name, String values, String tag) {
        partition.run(table -> table.updates().put(name, settings(values), ALL, List.of(tag)));
    }

    private void delete(String name, String tag) {
        partition.run(table -> table.updates()
                .delete(StreamName.newBuilder().setName(name).addIfMatch(tag).build()));
    }

    private StreamSettings settingsOf(String name) {
        return partition.get(name).getSettings();
    }

    private String tagOf(String name) {
        return partition.get(name).getEtag();
    }

    private static void assertRefused(ErrorCode code, ThrowingCallable call) {
        assertThatThrownBy(call)
                .isInstanceOfSatisfying(
                        RefusedException.class,
                        refusal -> assertThat(refusal.code()).isEqualTo(code));
    }
}
