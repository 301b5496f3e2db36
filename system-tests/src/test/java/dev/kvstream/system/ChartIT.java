package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.protocol.wire.ReplayReply;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Replays;
import dev.kvstream.system.support.Service;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.Mongod;
import dev.kvstream.testkit.PeerEngine;
import dev.kvstream.testkit.PeerSocket;
import dev.kvstream.testkit.RealParts;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfEnvironmentVariable;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import redis.embedded.RedisServer;

/** The Helm chart, through the real Helm. That takes minutes to build, so this runs where KVSTREAM_HELM names one, as in CI. */
@EnabledIfEnvironmentVariable(named = "KVSTREAM_HELM", matches = ".+")
@ResourceLock(Stack.OWN)
class ChartIT {
    private static final String HELM = System.getenv("KVSTREAM_HELM");
    private static final String CHART = Cli.HOME.resolve("helm/kvstream").toString();
    private static final Pattern REFERENCE = Pattern.compile("\\$\\((\\w+)\\)");

    /** Every pod's address, so that the ports can stay as they are rendered. */
    private final String address = "127." + ThreadLocalRandom.current().nextInt(1, 250) + "."
            + ThreadLocalRandom.current().nextInt(250) + ".1";

    private final Map<String, String> secrets = new HashMap<>();
    private final List<AutoCloseable> running = new ArrayList<>();

    @TempDir
    Path folder;

    @AfterEach
    void stop() throws Exception {
        for (AutoCloseable part : running) {
            part.close();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"default", "production", "open"})
    void shouldLintAndRenderWhatKubernetesAccepts(String values) throws Exception {
        String file = CHART + "/ci/" + values + "-values.yaml";
        RealParts.run(HELM, "lint", "--strict", CHART, "-f", file);
        Path rendered = Files.writeString(
                folder.resolve("rendered.yaml"), RealParts.run(HELM, "template", "feed", CHART, "-f", file));

        assertThat(RealParts.run(RealParts.program("kubernetes-validate").toString(), "--strict", rendered.toString()))
                .contains("statefulset/feed-kvstream-partition");
        assertThat(parse(Cli.read(rendered)).stream()
                        .flatMap(object -> object.findValues("containers").stream())
                        .flatMap(JsonNode::valueStream))
                .isNotEmpty()
                .allMatch(container ->
                        container.at("/securityContext/readOnlyRootFilesystem").asBoolean());
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "partitions.count=0|/partitions/count",
                "gateway.replica=3|replica",
                "ingress.enabled=true|ingress.host",
                "sources[0].name=a,sources[0].endpoint=tcp://a:1,sources[0].partition=1|partitions.count is only 1",
                "sources[0].name=a,sources[0].endpoint=tcp://a:1,sources[0].split_ranks=true,sources[0].ranks=2|split_ranks"
            })
    void shouldRefuseImpossibleValues(String values, String message) {
        assertThatThrownBy(() -> RealParts.run(HELM, "template", CHART, "--set", values))
                .message()
                .containsPattern("(?s)Error.*" + message);
    }

    @Test
    void shouldKeepAStandbyOffItsOwnersNodeAndSelectTheOwnerByItsLabel() throws Exception {
        List<JsonNode> objects = parse(
                RealParts.run(HELM, "template", "feed", CHART, "--set", "partitions.standby=true,partitions.count=2"));

        assertThat(ofKind(objects, "StatefulSet").filter(set -> set.findValue("podAntiAffinity") != null))
                .map(set -> set.at("/metadata/name").asText() + " avoids "
                        + set.findValue("podAntiAffinity")
                                .findValue("app.kubernetes.io/component")
                                .asText())
                .containsExactly("feed-kvstream-partition avoids standby", "feed-kvstream-standby avoids partition");
        assertThat(ofKind(objects, "Service")
                        .filter(service -> service.at("/spec/selector").has("kvstream.dev/role")))
                .map(service -> service.at("/metadata/name").asText())
                .containsExactly("feed-kvstream-owner-0", "feed-kvstream-owner-1");
        assertThat(ofKind(objects, "Deployment").map(JsonNode::toString).collect(Collectors.joining()))
                .contains(
                        "feed-kvstream-standby-0.feed-kvstream-standby:8081,feed-kvstream-standby-1.feed-kvstream-standby:8081");
    }

    @Test
    void shouldPassAnEventThroughServicesThatAreStartedAsItSays() throws Exception {
        Libzmq libzmq = new Libzmq();
        Mongod mongod = new Mongod(folder.resolve("mongo"));
        RedisServer redis = RedisServer.newRedisServer()
                .bind("127.0.0.1")
                .port(FreePorts.next())
                .setting("save \"\"")
                .build();
        redis.start();
        running.addAll(List.of(libzmq, mongod, redis::stop));
        secrets.putAll(Map.of(
                "mongo/uri",
                mongod.uri(),
                "redis/uri",
                "redis://127.0.0.1:" + redis.ports().get(0)));
        PeerEngine engine = new PeerEngine(libzmq, FreePorts.endpoint());
        List<JsonNode> objects = parse(RealParts.run(
                HELM,
                "template",
                "feed",
                CHART,
                "--set",
                "mongodb.existingSecret=mongo,redis.existingSecret=redis,partitions.ringSize=1M,zmq.peers={127.0.0.0/8}",
                "--set",
                "sources[0].name=engine,sources[0].model=m,sources[0].endpoint=" + engine.endpoint()));
        ofKind(objects, "Secret")
                .forEach(secret -> secret.get("data")
                        .properties()
                        .forEach(entry -> secrets.put(
                                secret.at("/metadata/name").asText() + "/" + entry.getKey(),
                                new String(
                                        Base64.getDecoder()
                                                .decode(entry.getValue().asText()),
                                        UTF_8))));

        List<String> probes = new ArrayList<>();
        for (JsonNode workload : Stream.concat(ofKind(objects, "Deployment"), ofKind(objects, "StatefulSet"))
                .toList()) {
            for (JsonNode container : workload.findValue("containers")) {
                assertThat(container.has("args") || container.has("command"))
                        .as("the image's own entry point is all that runs")
                        .isFalse();
                running.add(new Service(
                        container.get("image").asText().replaceAll(".*/|:.*", ""), environmentOf(container, objects)));
                container
                        .findValues("httpGet")
                        .forEach(probe -> probes.add("http://" + address + ":" + container.at("/ports/0/containerPort")
                                + probe.get("path").asText()));
            }
        }
        eventually()
                .ignoreExceptions()
                .until(() -> probes.stream()
                        .allMatch(probe -> new Api(probe, "").get("").status() == 200));

        assertThat(runHelmTest(
                        ofKind(objects, "Pod")
                                .findFirst()
                                .orElseThrow()
                                .findValue("containers")
                                .get(0),
                        objects))
                .contains("\"type\":\"HelmTest\"");
        new Api("http://" + address + ":8080", "").get("/api/v1/streams").problem(401);
        engine.awaitSubscriber().publish(0, Events.batch("through"));
        PeerSocket router = libzmq.open("DEALER").connect("tcp://" + address + ":19998");
        eventually()
                .untilAsserted(() -> assertThat(Replays.untilEnd(
                                router.send(Replays.EMPTY, Frames.sequence(0), "engine".getBytes(UTF_8))))
                        .singleElement()
                        .extracting(ReplayReply::payload)
                        .isEqualTo(Events.batch("through")));
    }

    private String runHelmTest(JsonNode container, List<JsonNode> objects) throws IOException, InterruptedException {
        List<String> command = new ArrayList<>(List.of(
                "env", "KVSTREAM_SKIP_BUILD=1", "TMPDIR=" + folder, "PATH=" + Cli.HOME + ":" + System.getenv("PATH")));
        environmentOf(container, objects).forEach((name, value) -> command.add(name + "=" + value));
        Stream.of("command", "args")
                .flatMap(field -> container.get(field).valueStream())
                .forEach(word -> command.add(word.asText()));
        return RealParts.run(command.toArray(String[]::new));
    }

    /** As the kubelet and the cluster's DNS would make it, with the volume in a folder and every address on loopback. */
    private Map<String, String> environmentOf(JsonNode container, List<JsonNode> objects) {
        String services = ofKind(objects, "Service")
                .map(service -> service.at("/metadata/name").asText())
                .map(name -> "(" + name + "-0\\.)?" + name)
                .collect(Collectors.joining("|"));
        Map<String, String> environment = new HashMap<>();
        for (JsonNode variable : container.get("env")) {
            JsonNode secret = variable.at("/valueFrom/secretKeyRef");
            String value = REFERENCE
                    .matcher(variable.path("value").asText("0"))
                    .replaceAll(reference -> environment.get(reference.group(1)))
                    .replaceAll("0\\.0\\.0\\.0$|\\*(?=:)|(" + services + ")(?=:)", address)
                    .replaceFirst("^/data", folder.toString());
            environment.put(
                    variable.get("name").asText(),
                    secret.isMissingNode()
                            ? value
                            : requireNonNull(secrets.get(secret.get("name").asText() + "/"
                                    + secret.get("key").asText())));
        }
        return environment;
    }

    private static Stream<JsonNode> ofKind(List<JsonNode> objects, String kind) {
        return objects.stream().filter(object -> object.path("kind").asText().equals(kind));
    }

    private static List<JsonNode> parse(String yaml) throws IOException {
        return new YAMLMapper()
                .readerFor(JsonNode.class)
                .<JsonNode>readValues(yaml)
                .readAll();
    }
}
