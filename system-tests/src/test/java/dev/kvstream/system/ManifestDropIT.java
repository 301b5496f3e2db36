package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.kvstream.api.v1.GetManifestRequest;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.PutManifestRequest;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Listener;
import dev.kvstream.system.support.Stack;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** Dry runs of a manifest, what its answer says that it drops, and putting the default collection back. */
@ResourceLock(Stack.SECURED)
class ManifestDropIT {
    private static final String MANIFEST = "/api/v1/manifest";

    private final Stack stack = Stack.secured();
    private final Api admin = stack.api();

    @Test
    void shouldNameWhatAManifestDropsAndChangeNothingInADryRun() {
        JsonNode present = admin.changeManifest(scopes -> scopes.add(
                Api.parse(Api.json("{'uid':'d00','name':'trial','collections':[{'uid':'d00','name':'c'}]}"))));
        admin.put("trial-a", Api.json("{'collection':'trial.c'}")).json();
        admin.publish("trial-b", Events.update("k")).json();
        admin.call("PATCH", "/api/v1/streams/trial-b", "{'collection':'trial.c'}")
                .json();
        String without = next(
                scopes -> scopes.removeIf(scope -> scope.get("name").asText().equals("trial")));

        JsonNode tried = admin.call("PUT", MANIFEST + "?dry_run=true", without).json();

        assertThat(tried.get("dropped"))
                .isEqualTo(Api.parse(Api.json("{'scopes':['trial'],'collections':['trial.c'],"
                        + "'streams':['trial-a','trial-b'],'unavailable_partitions':[]}")));
        assertThat(dryRunOverGrpcWithout("trial").getDropped().getStreamsList()).containsExactly("trial-a", "trial-b");
        admin.call("PUT", MANIFEST + "?dry_run", without).problem(400);
        admin.call("PUT", MANIFEST + "?dry_run=true", present.toString().replace("trial", "renamed"))
                .problem(409);
        assertThat(admin.get(MANIFEST).json()).isEqualTo(present);
        assertThat(TenancyIT.data(admin.records("stream=trial-b"))).containsExactly("0:k");

        assertThat(admin.call("PUT", MANIFEST, tried.toString()).json()).isEqualTo(tried);
        assertThat(admin.get(MANIFEST).json()).isEqualTo(Api.parse(without));
        admin.stream("trial-a").problem(404);
    }

    @Test
    void shouldPutTheDefaultCollectionBackEmptyEvenIfAPartitionWasDownForTheDrop() {
        List<String> streams = List.of("mooncake", newStreamInPartitionOne());
        for (String stream : streams) {
            admin.publish(stream, Events.update("dropped-key")).json();
            Listener.subscribe(admin, stream, "subscriber_id=dropped-" + stream);
        }
        Consumer<ArrayNode> putBack = scopes ->
                defaultCollections(scopes).insertObject(0).put("uid", "0").put("name", "_default");

        stack.signalUp("STOP");
        try {
            stack.signal("publisher-service-1", "KILL");
            JsonNode dropped = admin.changeManifest(
                            scopes -> defaultCollections(scopes).remove(0))
                    .get("dropped");
            assertThat(dropped.get("streams")).map(JsonNode::asText).contains("mooncake");
            assertThat(dropped.get("unavailable_partitions"))
                    .map(JsonNode::asInt)
                    .containsExactly(1);
            assertThat(admin.publish("mooncake", Events.update("k")).problem(409))
                    .contains("put _default back");
            assertThat(admin.call("PUT", MANIFEST, next(putBack)).problem(503)).startsWith("Partition ");
        } finally {
            stack.signalUp("CONT");
            eventually().until(() -> admin.call("PUT", MANIFEST, next(putBack)).status() == 200);
            stack.awaitHealthy();
        }

        assertThat(admin.status("mooncake").get("batches").asInt()).isZero();
        for (String stream : streams) {
            admin.publish(stream, Events.update("new-key")).json();
            assertThat(admin.log(stream).toString()).contains("new-key").doesNotContain("dropped-key");
        }
        eventually().until(() -> admin.get("/api/v1/keys/dropped-key").status() == 404);
        assertThat(admin.get("/api/v1/subscribers").body()).doesNotContain("dropped-");
    }

    private String newStreamInPartitionOne() {
        return IntStream.range(0, 64)
                .mapToObj(n -> "in-default-" + n)
                .filter(name -> admin.put(name, "{}").json().get("partition").asInt() == 1)
                .findFirst()
                .orElseThrow();
    }

    private Manifest dryRunOverGrpcWithout(String scope) {
        Manifest present = stack.grpc().getManifest(GetManifestRequest.getDefaultInstance());
        Manifest.Builder next = Manifest.newBuilder().setUid(present.getUid() + 1);
        present.getScopesList().stream()
                .filter(each -> !each.getName().equals(scope))
                .forEach(next::addScopes);
        return stack.grpc()
                .putManifest(PutManifestRequest.newBuilder()
                        .setManifest(next)
                        .setDryRun(true)
                        .build());
    }

    /** The present manifest under the next uid, with its list of scopes edited. */
    private String next(Consumer<ArrayNode> edit) {
        ObjectNode manifest = (ObjectNode) admin.get(MANIFEST).json();
        manifest.put("uid", Long.toHexString(Long.parseLong(manifest.get("uid").asText(), 16) + 1));
        edit.accept((ArrayNode) manifest.get("scopes"));
        return manifest.toString();
    }

    private static ArrayNode defaultCollections(ArrayNode scopes) {
        return (ArrayNode) scopes.get(0).get("collections");
    }
}
