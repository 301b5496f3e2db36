package dev.kvstream.system;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.protobuf.FieldMask;
import dev.kvstream.api.v1.DeleteStreamRequest;
import dev.kvstream.api.v1.GetStreamRequest;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PatchStreamRequest;
import dev.kvstream.api.v1.PutStreamRequest;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import java.net.http.HttpRequest;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** Patches of a stream's settings, conditional requests, and unknown query parameters. */
@ResourceLock(Stack.SHARED)
class StreamSettingsIT {
    private static final int ROUNDS = 10;

    private final Stack stack = Stack.shared();
    private final Api api = stack.api();

    @Test
    void shouldKeepTheSettingsThatAPatchDoesNotName() {
        String endpoint = FreePorts.endpoint();
        api.put("patched/one", Api.json("{'source':{'endpoint':'%s'},'model':'m','topic':'t'}", endpoint))
                .json();

        JsonNode patched = call("PATCH", "patched/one", "*", "{'collection':'_default','topic':null}")
                .json();

        assertThat(patched.at("/source/endpoint").asText()).isEqualTo(endpoint);
        assertThat(patched.fieldNames())
                .toIterable()
                .contains("model", "collection")
                .doesNotContain("topic");
        assertThat(call("PATCH", "patched/one", "*", "{'collection':null}")
                        .json()
                        .has("collection"))
                .isFalse();
        call("PATCH", "patched/none", "*", "{}").problem(404);
        api.delete("patched/one");
    }

    @Test
    void shouldKeepAllOfSeveralConcurrentPatches() {
        api.put("contended", "{}").json();
        for (int round = 0; round < ROUNDS; round++) {
            String value = "v" + round;
            String clear = round % 2 == 0 ? "gpu" : "all";
            List<String> patches = List.of(
                    "{'model':'" + value + "'}",
                    "{'topic':'" + value + "'}",
                    "{'semantics':{'clear':'" + clear + "'}}");

            assertThat(atOnce(patches, patch -> call("PATCH", "contended", "*", patch)))
                    .containsOnly(200);

            JsonNode stream = api.stream("contended").json();
            assertThat(List.of("/model", "/topic", "/semantics/clear"))
                    .map(field -> stream.at(field).asText())
                    .containsExactly(value, value, clear);
        }
    }

    @Test
    void shouldLetOneOfSeveralChangesUnderTheSameTagWin() {
        api.put("raced", "{}").json();
        for (int round = 0; round < ROUNDS; round++) {
            String tag = tagOf(api.stream("raced"));
            List<String> models = List.of("a" + round, "b" + round, "c" + round);

            assertThat(atOnce(models, model -> call("PATCH", "raced", tag, "{'model':'" + model + "'}")))
                    .containsExactlyInAnyOrder(200, 412, 412);
        }
    }

    @Test
    void shouldHonourIfMatchOnEveryMethod() {
        String old = tagOf(api.put("tagged", "{}"));
        api.publish("tagged", Events.update("k")).json();
        String present = tagOf(call("PUT", "tagged", "\"a,b\", " + old, "{'model':'m'}"));

        for (String method : List.of("GET", "PUT", "PATCH", "DELETE")) {
            String body = method.startsWith("P") ? "{}" : "";
            assertThat(call(method, "tagged", old, body).problem(412)).contains("another ETag");
            call(method, "tagged", "W/" + present, body).problem(412);
            call(method, "tagged", "\"*\"", body).problem(412);
            call(method, "tagged", "\"unclosed", body).problem(400);
        }

        assertThat(tagOf(call("GET", "tagged", present.replace("\"", ""), ""))).isEqualTo(present);
        assertThat(call("DELETE", "tagged", present, "").status()).isEqualTo(204);
        call("PUT", "tagged", "*", "{}").problem(412);
    }

    @Test
    void shouldPatchByAFieldMaskOverGrpc() {
        KvStreamGrpc.KvStreamBlockingStub grpc = stack.grpc();
        PutStreamRequest.Builder put = PutStreamRequest.newBuilder()
                .setName("masked")
                .setSettings(StreamSettings.newBuilder().setModel("m").setTopic("t"));
        String old = grpc.putStream(put.build()).getEtag();
        StreamSettings.Builder values = StreamSettings.newBuilder().setModel("not in the mask");
        values.getSemanticsBuilder().setClear("gpu");
        Function<List<String>, PatchStreamRequest> patch = paths -> PatchStreamRequest.newBuilder()
                .setName("masked")
                .setSettings(values)
                .setUpdateMask(FieldMask.newBuilder().addAllPaths(paths))
                .addIfMatch(old)
                .build();

        Stream patched = grpc.patchStream(patch.apply(List.of("topic", "semantics.clear")));

        assertThat(patched.getSettings()).isEqualTo(values.setModel("m").build());
        assertThat(tagOf(api.stream("masked"))).isEqualTo('"' + patched.getEtag() + '"');
        List<Runnable> stale = List.of(
                () -> grpc.patchStream(patch.apply(List.of("topic"))),
                () -> grpc.putStream(put.addIfMatch(old).build()),
                () -> grpc.getStream(GetStreamRequest.newBuilder()
                        .setName("masked")
                        .addIfMatch(old)
                        .build()),
                () -> grpc.deleteStream(DeleteStreamRequest.newBuilder()
                        .setName("masked")
                        .addIfMatch(old)
                        .build()));
        stale.forEach(call -> assertThatThrownBy(call::run).hasMessageStartingWith("ABORTED"));
        for (List<String> wrong : List.of(List.<String>of(), List.of("modle"), List.of("outputs.topic"))) {
            assertThatThrownBy(() -> grpc.patchStream(patch.apply(wrong)))
                    .hasMessageStartingWith("INVALID_ARGUMENT: update_mask:");
        }
    }

    @Test
    void shouldLetABrowserOfAnAllowedOriginPatch() {
        Api.Answer preflight = api.send(api.request("/api/v1/streams/s")
                .header("Origin", "https://dashboard.example")
                .header("Access-Control-Request-Method", "PATCH")
                .method("OPTIONS", HttpRequest.BodyPublishers.noBody()));

        assertThat(preflight
                        .headers()
                        .firstValue("Access-Control-Allow-Methods")
                        .orElseThrow())
                .contains("PATCH");
    }

    @Test
    void shouldRefuseAnUnknownParameterOnEveryRoute() {
        List<String> tried = new ArrayList<>();
        for (Map.Entry<String, JsonNode> path :
                api.get("/q/openapi?format=json").json().get("paths").properties()) {
            for (Map.Entry<String, JsonNode> operation : path.getValue().properties()) {
                if (path.getKey().startsWith("/api/v1/") && operation.getValue().has("operationId")) {
                    String method = operation.getKey().toUpperCase(Locale.ROOT);
                    tried.add(method + " " + path.getKey());
                    Api.Answer answer = api.call(method, path.getKey().replaceAll("\\{\\w+}", "1") + "?misspelt=1", "");
                    assertThat(answer.body()).as("%s %s", method, path.getKey()).contains("misspelt");
                    answer.problem(400);
                }
            }
        }
        assertThat(tried).contains("GET /api/v1/streams", "POST /api/v1/tickets");
    }

    private Api.Answer call(String method, String stream, String ifMatch, String body) {
        return api.send(api.request("/api/v1/streams/" + stream)
                .header("If-Match", ifMatch)
                .header("Content-Type", method.equals("PATCH") ? "application/merge-patch+json" : "application/json")
                .method(method, HttpRequest.BodyPublishers.ofString(Api.json(body))));
    }

    private static String tagOf(Api.Answer answer) {
        answer.json();
        return answer.headers().firstValue("ETag").orElseThrow();
    }

    /** Makes a call for each input, each on a thread of its own, and returns their statuses. */
    private static List<Integer> atOnce(List<String> inputs, Function<String, Api.Answer> call) {
        List<CompletableFuture<Api.Answer>> answers = inputs.stream()
                .map(input -> CompletableFuture.supplyAsync(() -> call.apply(input), task -> new Thread(task).start()))
                .toList();
        return answers.stream().map(answer -> answer.join().status()).toList();
    }
}
