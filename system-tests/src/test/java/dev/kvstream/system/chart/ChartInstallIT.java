package dev.kvstream.system.chart;

import static dev.kvstream.system.chart.Manifests.PREFIX;
import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.kvstream.system.chart.ChartCluster.Release;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.RealParts;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Installs, upgrades and rolls back the chart on a real API server, under the restricted Pod Security level. */
@Tag("kubernetes")
@ResourceLock(Stack.OWN)
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class ChartInstallIT {
    private static final String CORE = "/api/v1";
    private static final String APPS = "/apis/apps/v1";
    private static final String CLAIMS = "persistentvolumeclaims";
    private static final String FLEET = "streams: {fleet: {source: {endpoint: 'tcp://{ip}:5557', pods: %s}}}\n";

    private final ChartCluster cluster;

    ChartInstallIT() throws IOException {
        cluster = new ChartCluster();
    }

    @AfterAll
    void stop() {
        cluster.close();
    }

    @Test
    void shouldHaveEveryPodAdmittedAtTheRestrictedLevel() throws Exception {
        Release release = cluster.newRelease();
        cluster.api().createNamespace("inference");
        // The server has neither the Gateway API nor the Prometheus operator.
        release.helm(
                "install",
                Helm.RELEASE,
                Helm.CHART,
                Helm.valuesOption(Helm.exampleValues("production")),
                "--set=routes.enabled=false,monitoring.enabled=false,partitions.count=3",
                "--set=mongodb.existingSecret=,redis.existingSecret=,auth.jwksUrl=");

        awaitPods(release, "partition", "standby", "gateway", "history", "mongodb", "redis");
        assertThat(cluster.api().apply(release.helm("get", "hooks", Helm.RELEASE)))
                .contains("pod/" + PREFIX + "test created");
        assertThatThrownBy(() -> cluster.api().createPod(release.namespace(), "unrestricted", Map.of(), ""))
                .hasMessageContaining("violates PodSecurity");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "first-release|--reuse-values|{count: 2}",
                "first-release|--reset-then-reuse-values|{count: 2}",
                "with-standbys|--reuse-values|{count: 2, standby: true}"
            })
    void shouldUpgradeAnEarlierChartAndRollBack(String earlier, String reuse, String partitions) throws Exception {
        Release release = cluster.newRelease();
        release.install(earlierChart(earlier), """
                sources: [{name: vllm, endpoint: 'tcp://vllm:5557', replay: 'tcp://vllm:5558', dns: true, partition: 1}]
                zmq: {extraPorts: [6000]}
                gateway: {pod: {nodeSelector: {pool: a}}, env: {KVSTREAM_GATEWAY_MAX_FOLLOWERS: '9'}}
                partitions: %s
                """.formatted(partitions));
        JsonNode secrets = secrets(release);
        JsonNode before = partitionSet(release).get("spec");

        release.helm("upgrade", Helm.RELEASE, Helm.CHART, reuse);
        JsonNode hashKey = secrets(release).required("hash-key");
        release.upgrade(FLEET.formatted("{selector: app=vllm}"));

        assertThat(partitionSet(release).toString())
                .contains("KVSTREAM_STREAMS_0", "vllm=tcp://vllm:5557,replay=tcp://vllm:5558,dns");
        assertThat(secrets(release)).isEqualTo(secrets.<ObjectNode>deepCopy().set("hash-key", hashKey));
        assertThat(rightsOf(release, PREFIX + "partition", release.namespace())).contains("pods [] [list watch]");

        release.helm("rollback", Helm.RELEASE, "1");

        assertThat(partitionSet(release).get("spec")).isEqualTo(before);
        assertThat(secrets(release)).isEqualTo(secrets);
        assertThat(rightsOf(release, PREFIX + "partition", release.namespace())).doesNotContain("pods [] [list watch]");
    }

    @Test
    void shouldStopNamingAnAccountThatAnUpgradeDeletes() throws Exception {
        Release release = cluster.newRelease();
        release.install(earlierChart("with-standbys"), "partitions: {standby: true}");

        release.upgrade("partitions: {standby: false}");

        assertThat(release.list(CORE, "serviceaccounts")).isEmpty();
        assertThat(partitionSet(release).findValuesAsText("serviceAccountName")).containsExactly("default");
    }

    @Test
    void shouldKeepItsPasswordsWhileOtherSecretsAreUsed() throws Exception {
        Release release = cluster.newRelease();
        assertThat(release.install(Helm.CHART, "{}")).contains("WARNING", "Argo CD", "auth.existingSecret");
        JsonNode secrets = secrets(release);

        assertThat(release.upgrade(
                        "{auth: {existingSecret: a}, mongodb: {existingSecret: m}, redis: {existingSecret: r}}"))
                .doesNotContain("WARNING");
        release.helm("rollback", Helm.RELEASE, "1");

        assertThat(secrets(release)).isEqualTo(secrets);
    }

    @Test
    void shouldRefuseAHarmfulUpgradeBeforeAnythingChanges() throws Exception {
        Release release = cluster.newRelease();
        release.install(Helm.CHART, """
                partitions: {count: 2}
                sources: [{name: old, endpoint: 'tcp://a:1'}]
                streams: {new: {partition: 0}}
                """);
        List<String> before = generations(release);
        Map<String, String> refusals = Map.of(
                "partitions: {count: 1}", "cannot be lowered from 2 to 1",
                "partitions: {ringSize: 8G}", "Raise it to 19Gi",
                "partitions: {storage: {size: 1Gi}}", "cannot shrink",
                "partitions: {storage: {className: fast}}", "partitions.storage.className",
                "mongodb: {storage: {size: 40Gi}}", "mongodb.storage.size",
                "redis: {storage: {size: 2Gi}}", "redis.storage.size",
                "fullnameOverride: other", "Set it to feed-kvstream",
                "sources: [{name: old, endpoint: 'tcp://a:1', partition: 1}]", "cannot move to 1",
                "streams: {new: {partition: 1}}", "cannot move to 1",
                "rbac: {podNamespaces: [absent]}", "namespace absent does not exist");

        refusals.forEach((values, message) -> assertThatThrownBy(() -> release.upgrade(values + "\nlogJson: false"))
                .hasMessageContaining(message));

        assertThat(generations(release)).isEqualTo(before);
        assertThat(release.helm("status", Helm.RELEASE)).contains("REVISION: 1", "STATUS: deployed");
        release.upgrade("partitions: {count: 3, storage: {size: 2048Mi}}");
        assertThat(partitionSet(release).at("/spec/replicas").asInt()).isEqualTo(3);
    }

    @Test
    void shouldJudgeAReinstallByTheClaimsThatAreLeft() throws Exception {
        Release release = cluster.newRelease();
        release.install(Helm.CHART, "partitions: {count: 2}");
        eventually().until(() -> release.list(CORE, CLAIMS).size() == 4);
        release.helm("uninstall", Helm.RELEASE);

        assertThatThrownBy(() -> release.install(Helm.CHART, "{}"))
                .hasMessageContaining("the claim data-" + PREFIX + "partition-1 holds a further partition");
        assertThatThrownBy(
                        () -> release.install(Helm.CHART, "partitions: {count: 2, ringSize: 1G, storage: {size: 4Gi}}"))
                .hasMessageContaining("The claim data-" + PREFIX + "partition-0 has 2Gi");
        assertThat(release.install(Helm.CHART, "partitions: {count: 2}")).contains("STATUS: deployed");
    }

    @Test
    void shouldEnlargeVolumesByTheCommandsThatItsRefusalGives() throws Exception {
        cluster.api().apply("""
                apiVersion: storage.k8s.io/v1
                kind: StorageClass
                metadata: {name: expandable}
                provisioner: example.com/none
                allowVolumeExpansion: true
                """);
        Release release = cluster.newRelease();
        release.install(Helm.CHART, "partitions: {standby: true, storage: {className: expandable}}");
        awaitPods(release, "partition", "standby", "gateway", "history", "mongodb", "redis");
        List<String> pods = podIds(release);
        for (JsonNode claim : release.list(CORE, CLAIMS)) {
            String status = release.path(CORE, CLAIMS) + "/" + Manifests.nameOf(claim) + "/status";
            cluster.api().request("PATCH", status, Map.of("status", Map.of("phase", "Bound")));
        }
        String larger = "partitions: {ringSize: 1G, storage: {size: 4Gi}}";

        String commands = String.valueOf(catchThrowable(() -> release.upgrade(larger)))
                .lines()
                .filter(line -> line.contains("kubectl -n"))
                .collect(Collectors.joining("\n"));
        RealParts.run(
                "env",
                "PATH=" + cluster.api().tools() + ":" + System.getenv("PATH"),
                "KUBECONFIG=" + cluster.api().kubeconfig(),
                "sh",
                "-euc",
                commands);
        assertThat(podIds(release)).as("the commands stop no pod").isEqualTo(pods);
        release.upgrade(larger);

        assertThat(partitionSet(release).findValuesAsText("storage")).containsExactly("4Gi");
        assertThat(release.list(CORE, CLAIMS))
                .as("the claims of MongoDB, the partition, Redis and the standby")
                .map(claim -> claim.at("/spec/resources/requests/storage").asText())
                .containsExactly("20Gi", "4Gi", "1Gi", "4Gi");
    }

    @Test
    void shouldGrantWhatDiscoveryNeedsAndNoMore() throws Exception {
        for (String namespace : List.of("engines", "pools", "later")) {
            cluster.api().createNamespace(namespace);
        }
        Release release = cluster.newRelease();
        String account = PREFIX + "partition";
        release.install(Helm.CHART, """
                streams:
                  a: {source: {endpoint: 'tcp://{ip}:5557', pods: {namespace: engines, selector: app=vllm}}}
                  b: {source: {endpoint: 'tcp://{ip}:5557', pods: {namespace: pools, inference_pool: llama}}}
                rbac: {podNamespaces: [later]}
                """);

        assertThat(rightsOf(release, account, "engines")).containsExactly("pods [] [list watch]");
        assertThat(rightsOf(release, account, "later")).containsExactly("pods [] [list watch]");
        assertThat(rightsOf(release, account, "pools"))
                .containsExactlyInAnyOrder(
                        "pods [] [list watch]",
                        "inferencepools.inference.networking.k8s.io [] [list watch]",
                        "inferencepools.inference.networking.x-k8s.io [] [list watch]");
        assertThat(rightsOf(release, account, release.namespace())).isEmpty();
        assertThat(rightsOf(release, account, "default")).isEmpty();
        assertThat(rightsOf(release, "default", "engines")).isEmpty();

        Release namesake = cluster.newRelease();
        namesake.install(
                Helm.CHART,
                FLEET.formatted("{namespace: engines, selector: a=b}")
                        + "partitions: {standby: true, serviceAccount: {name: mine}}");
        release.helm("uninstall", Helm.RELEASE);

        assertThat(rightsOf(release, account, "engines")).isEmpty();
        assertThat(rightsOf(namesake, "mine", "engines")).containsExactly("pods [] [list watch]");
        assertThat(rightsOf(namesake, "mine", namesake.namespace()))
                .containsExactlyInAnyOrder(
                        "pods [" + PREFIX + "partition-0] [patch]", "pods [" + PREFIX + "standby-0] [patch]");
    }

    /** Each is a resource, its names and its verbs. What Kubernetes allows everybody is left out. */
    private List<String> rightsOf(Release release, String account, String namespace) throws Exception {
        String user = "system:serviceaccount:" + release.namespace() + ":" + account;
        return cluster.api()
                .kubectl("auth", "can-i", "--list", "--no-headers", "--as=" + user, "--namespace=" + namespace)
                .lines()
                .filter(line -> !line.startsWith(" ") && !line.startsWith("selfsubject"))
                .map(line -> line.replaceFirst("\\[]", "").replaceAll(" +", " ").strip())
                .toList();
    }

    private static String earlierChart(String name) {
        return Cli.HOME + "/system-tests/src/test/resources/upgrade/chart-" + name + ".tgz";
    }

    private static void awaitPods(Release release, String... components) {
        eventually()
                .untilAsserted(() -> assertThat(release.list(CORE, "pods"))
                        .map(pod -> pod.at("/metadata/labels/app.kubernetes.io~1component")
                                .asText())
                        .contains(components));
    }

    private static List<String> podIds(Release release) throws IOException {
        return release.list(CORE, "pods").stream()
                .filter(pod -> Manifests.nameOf(pod).endsWith("-0"))
                .map(pod -> pod.at("/metadata/uid").asText())
                .toList();
    }

    private static List<String> generations(Release release) throws IOException {
        List<JsonNode> workloads = new ArrayList<>(release.list(APPS, "deployments"));
        workloads.addAll(release.list(APPS, "statefulsets"));
        return workloads.stream()
                .map(workload -> Manifests.nameOf(workload) + " " + workload.at("/metadata/generation"))
                .toList();
    }

    private JsonNode partitionSet(Release release) throws IOException {
        return cluster.api().request("GET", release.path(APPS, "statefulsets/" + PREFIX + "partition"), null);
    }

    private JsonNode secrets(Release release) throws IOException {
        return cluster.api()
                .request("GET", release.path(CORE, "secrets/" + PREFIX + "secrets"), null)
                .get("data");
    }
}
