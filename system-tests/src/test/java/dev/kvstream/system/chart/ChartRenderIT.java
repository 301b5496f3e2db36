package dev.kvstream.system.chart;

import static dev.kvstream.system.chart.Manifests.PREFIX;
import static dev.kvstream.system.chart.Manifests.yaml;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import dev.kvstream.api.v1.Output;
import dev.kvstream.api.v1.PodSelector;
import dev.kvstream.api.v1.Semantics;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.testkit.RealParts;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.assertj.core.api.InstanceOfAssertFactories;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the chart renders for its values. It needs Helm and no API server. */
@Tag("kubernetes")
class ChartRenderIT {
    @ParameterizedTest
    @ValueSource(strings = {"default", "production", "open"})
    void shouldLintAndRenderWhatKubernetesAccepts(String example, @TempDir Path folder) throws Exception {
        String values = Helm.exampleValues(example);
        Helm.run(List.of("lint", "--strict", Helm.CHART, Helm.valuesOption(values)));
        Path rendered = Files.writeString(folder.resolve("rendered.yaml"), Helm.template(values));

        assertThat(RealParts.run(RealParts.program("kubernetes-validate").toString(), "--strict", rendered.toString()))
                .contains("statefulset/" + PREFIX + "partition");
        assertThat(Manifests.parse(Cli.read(rendered)).objects().stream()
                        .flatMap(object -> object.findValues("containers").stream())
                        .flatMap(JsonNode::valueStream))
                .isNotEmpty()
                .allMatch(container ->
                        container.at("/securityContext/readOnlyRootFilesystem").asBoolean());
    }

    @Test
    void shouldAcceptExactlyTheFieldsOfAPut() {
        JsonNode schema = Api.parse(Cli.read(Path.of(Helm.CHART, "values.schema.json")));
        Map<String, Descriptor> messages = Map.of(
                "stream", StreamSettings.getDescriptor(),
                "stream/properties/semantics", Semantics.getDescriptor(),
                "source", Source.getDescriptor(),
                "source/properties/pods", PodSelector.getDescriptor(),
                "outputs/items", Output.getDescriptor());

        messages.forEach((path, message) -> assertThat(
                        schema.at("/definitions/" + path + "/properties").properties())
                .map(Map.Entry::getKey)
                .filteredOn(key -> !key.equals("partition"))
                .containsExactlyInAnyOrderElementsOf(message.getFields().stream()
                        .map(FieldDescriptor::getName)
                        .toList()));
    }

    @Test
    void shouldGiveEachPartitionItsOwnStreams() throws Exception {
        Map<String, String> environment = Helm.render("""
                partitions: {count: 2}
                streams: {a: {model: m}, b: {partition: 1, topic: t}}
                sources:
                  - {name: plain, endpoint: 'tcp://a:1', replay: 'tcp://a:3', ranks: 2, dns: true}
                  - {name: c, endpoint: 'tcp://a:1', replay: 'tcp://a:2', clear: gpu, model: m, collection: x.y, partition: 1}
                """).environment("partition");

        assertThat(environment).containsEntry("KVSTREAM_SOURCES_0", "plain=tcp://a:1,replay=tcp://a:3,ranks=2,dns");
        assertThat(environment).doesNotContainKey("KVSTREAM_SOURCES_1").containsEntry("KVSTREAM_PARTITION_COUNT", "2");
        assertThat(environment).containsEntry("KVSTREAM_STREAMS_0", "{\"a\":{\"model\":\"m\"}}");
        assertThat(yaml(environment.getOrDefault("KVSTREAM_STREAMS_1", ""))).isEqualTo(yaml("""
                b: {topic: t}
                c: {source: {endpoint: 'tcp://a:1', replay_endpoint: 'tcp://a:2'}, semantics: {clear: gpu}, model: m, collection: x.y}
                """));
    }

    @Test
    void shouldOpenThePortsOnWhichStreamsListen() throws Exception {
        Manifests release = Helm.render("""
                partitions: {standby: true}
                zmq: {extraPorts: [6000, 7000, 19997]}
                sources: [{name: bound, endpoint: 'tcp://*:6000', ranks: 2}]
                streams:
                  a:
                    source: {endpoint: 'tcp://engine:5557'}
                    outputs:
                      - {endpoint: 'tcp://*:6100', replay_endpoint: 'tcp://*:6101'}
                      - {endpoint: 'tcp://*:6200', bootstrap: push}
                      - {endpoint: 'tcp://router:6300', connect: true}
                      - {endpoint: 'tcp://127.0.0.1:6400'}
                """);

        for (JsonNode ports : List.of(
                release.get("Service", "partition").at("/spec/ports"),
                release.get("Service", "standby").at("/spec/ports"),
                release.get("Service", "owner-0").at("/spec/ports"),
                release.get("NetworkPolicy", "partition").at("/spec/ingress"))) {
            assertThat(ports.findValuesAsText("port"))
                    .filteredOn(port -> !port.startsWith("808"))
                    .containsExactlyInAnyOrder("19997", "19998", "6000", "6001", "6100", "6101", "6200", "7000");
        }
    }

    @Test
    void shouldGiveATokenOnlyToAPublisherThatNeedsOne() throws Exception {
        String fleet = "streams: {a: {source: {endpoint: 'tcp://{ip}:1', pods: {selector: a=b}}}}\n";
        assertThat(Helm.template("{}")).doesNotContain("serviceAccountToken", "kind: Role", "kind: ServiceAccount");
        assertThat(Helm.template(fleet + "rbac: {create: false}\npartitions: {pod: {serviceAccountName: mine}}"))
                .contains("serviceAccountToken", "serviceAccountName: mine")
                .doesNotContain("kind: Role", "kind: ServiceAccount");

        Manifests release = Helm.render(fleet);

        assertThat(release.objects().stream()
                        .flatMap(object -> object.findValues("containers").stream())
                        .flatMap(JsonNode::valueStream)
                        .filter(container -> container.toString().contains("kubernetes.io/serviceaccount")))
                .map(container -> container.get("name").asText())
                .containsExactly("publisher");
        assertThat(release.ofKind("Deployment", "StatefulSet", "Pod"))
                .allMatch(object ->
                        !object.findValue("automountServiceAccountToken").asBoolean());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "{auth: {existingSecret: a}, mongodb: {existingSecret: m}, redis: {existingSecret: r}}",
                "{auth: {enabled: false}, mongodb: {passwordSecret: m}, redis: {passwordSecret: r}}"
            })
    void shouldRenderTheSameEachTimeWithExistingSecrets(String values) throws Exception {
        assertThat(Helm.template(values)).isEqualTo(Helm.template(values)).doesNotContain(PREFIX + "secrets");
    }

    @Test
    void shouldGiveAPartitionsTwoServicesTheHashKeyAndNoOtherService() throws Exception {
        String external = "auth: {existingSecret: a}, mongodb: {existingSecret: m}, redis: {existingSecret: r}, ";

        assertThat(Helm.template("{" + external + "privacy: {tokens: hashed, existingSecret: own}}")
                        .split("\n---"))
                .filteredOn(object -> object.contains("KVSTREAM_PARTITION_HASH_KEY"))
                .singleElement(InstanceOfAssertFactories.STRING)
                .contains("kind: StatefulSet", "name: own", "value: hashed")
                .containsPattern("(?s)key: hash-key.*key: hash-key");
        assertThat(Helm.template("{" + external + "streams: {s: {tokens: hashed}}}"))
                .contains("repeatable, set privacy.existingSecret", "hash-key: ");
    }

    @Test
    void shouldWarnInARenderingThatIsNotRepeatable() throws Exception {
        assertThat(Helm.template("{auth: {existingSecret: a}, mongodb: {existingSecret: m}}"))
                .contains("# WARNING", "repeatable, set redis.existingSecret");
    }

    @ParameterizedTest
    @ValueSource(strings = {"partitions", "history", "gateway", "mongodb", "redis", "test"})
    void shouldMergeAPodsValuesIntoTheCharts(String path) throws Exception {
        JsonNode pod = Helm.render("""
                image: {pullSecrets: [ours]}
                %s:
                  podLabels: {team: a}
                  podAnnotations: {note: b}
                  pod:
                    securityContext: {runAsUser: 1000660000, runAsGroup: null, runAsNonRoot: false}
                    enableServiceLinks: true
                    imagePullSecrets: [{name: theirs}]
                    volumes: [{name: more, emptyDir: {}}]
                    containers: [{name: sidecar, image: sidecar}]
                """.formatted(path)).pod(path.replace("partitions", "partition"));

        assertThat(pod.at("/spec/securityContext")).isEqualTo(yaml("""
                {runAsUser: 1000660000, runAsNonRoot: false, fsGroup: 10001, fsGroupChangePolicy: OnRootMismatch,
                 seccompProfile: {type: RuntimeDefault}}
                """));
        assertThat(pod.at("/spec/enableServiceLinks").asBoolean()).isTrue();
        assertThat(pod.at("/spec/imagePullSecrets").findValuesAsText("name")).containsExactly("theirs", "ours");
        assertThat(pod.at("/spec/volumes").findValuesAsText("name")).containsExactly("tmp", "more");
        assertThat(pod.at("/spec/containers").findValuesAsText("image"))
                .hasSizeGreaterThan(1)
                .endsWith("sidecar");
        assertThat(pod.at("/metadata/labels/team").asText()).isEqualTo("a");
        assertThat(pod.at("/metadata/labels/app.kubernetes.io~1name").asText()).isEqualTo("kvstream");
        assertThat(pod.at("/metadata/annotations/note").asText()).isEqualTo("b");
    }

    @Test
    void shouldLetAVariableReplaceTheCharts() throws Exception {
        Manifests release = Helm.render("""
                gateway: {env: {KVSTREAM_LOG_JSON: 'false', QUARKUS_SHUTDOWN_TIMEOUT: '', MP_JWT_VERIFY_ISSUER: mine, MORE: '1'}}
                history: {env: {REDIS_PASSWORD: {valueFrom: {secretKeyRef: {name: mine, key: k}}}}}
                """);

        assertThat(release.environment("gateway"))
                .containsAllEntriesOf(
                        Map.of("KVSTREAM_LOG_JSON", "false", "QUARKUS_SHUTDOWN_TIMEOUT", "", "MORE", "1"));
        assertThat(release.environment("test")).containsEntry("ISSUER", "mine");
        assertThat(release.environment("history").get("REDIS_PASSWORD")).contains("mine");
        assertThat(release.pod("history").at("/spec/containers/0/env").findValuesAsText("name"))
                .as("Kubernetes expands only the variables that come earlier")
                .containsSubsequence("REDIS_PASSWORD", "QUARKUS_REDIS_HOSTS");
    }

    @Test
    void shouldRenderTheProductionValues() throws Exception {
        Manifests release = Helm.render(Helm.exampleValues("production"));
        JsonNode gateway = release.pod("gateway").get("spec");
        JsonNode service = release.get("Service", "gateway");

        assertThat(gateway.at("/containers/0/image").asText()).startsWith("example/kvstream/gateway:1@sha256:0123");
        assertThat(gateway.at("/containers/0/volumeMounts").findValuesAsText("mountPath"))
                .containsExactly("/tmp", "/tls", "/authority");
        assertThat(gateway.get("volumes").toString()).contains("private-authority");
        assertThat(service.at("/spec/type").asText()).isEqualTo("LoadBalancer");
        assertThat(service.at("/spec/ports/0/appProtocol").asText()).isEqualTo("https");
        assertThat(release.pod("history").at("/spec/serviceAccountName").asText())
                .isEqualTo(PREFIX + "history");
        assertThat(release.get("ServiceAccount", "history").at("/metadata/annotations"))
                .isEqualTo(yaml("example.com/role: history"));
        assertThat(release.get("BackendTLSPolicy", "gateway")
                        .at("/spec/validation/hostname")
                        .asText())
                .isEqualTo(PREFIX + "gateway");
    }

    @Test
    void shouldRouteFollowsWithoutATimeoutAndGrpcOverHttp2() throws Exception {
        Manifests release = Helm.render("routes: {enabled: true, parentRefs: [{name: g}], host: a, grpcHost: b}");

        assertThat(release.get("HTTPRoute", "http").get("spec")).isEqualTo(yaml("""
                parentRefs: [{name: g}]
                hostnames: [a]
                rules: [{backendRefs: [{name: feed-kvstream-gateway, port: 8080}], timeouts: {request: 0s}}]
                """));
        assertThat(release.get("GRPCRoute", "grpc").at("/spec/hostnames")).isEqualTo(yaml("[b]"));
        assertThat(release.get("Service", "gateway").findValuesAsText("appProtocol"))
                .containsExactly("kubernetes.io/h2c");
    }

    @Test
    void shouldUseTheGivenNameEverywhere() throws Exception {
        assertThat(Helm.template(Helm.exampleValues("production") + "fullnameOverride: events"))
                .contains("events-partition-0.events-partition:8081")
                .doesNotContain("feed-kvstream");
    }

    @Test
    void shouldKeepAStandbyOffItsOwnersNodeAndSelectTheOwnerByItsLabel() throws Exception {
        Manifests release = Helm.render("partitions: {standby: true, count: 2}");

        assertThat(List.of("partition", "standby"))
                .map(component -> release.pod(component)
                        .findValue("podAntiAffinity")
                        .findValue("app.kubernetes.io/component")
                        .asText())
                .containsExactly("standby", "partition");
        assertThat(release.ofKind("Service")
                        .filter(service -> service.at("/spec/selector").has("kvstream.dev/role")))
                .map(Manifests::nameOf)
                .containsExactly(PREFIX + "owner-0", PREFIX + "owner-1");
        assertThat(release.environment("gateway"))
                .containsEntry(
                        "KVSTREAM_GATEWAY_STANDBY_PUBLISHER",
                        "feed-kvstream-standby-0.feed-kvstream-standby:8081,feed-kvstream-standby-1.feed-kvstream-standby:8081");
    }
}
