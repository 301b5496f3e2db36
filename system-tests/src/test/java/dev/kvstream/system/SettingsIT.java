package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import dev.kvstream.client.publish.PublisherSettings;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Service;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Keeps {@code docs/settings.md} true, and checks that a wrong setting stops the start. */
@ResourceLock(Stack.SHARED)
class SettingsIT {
    private static final Pattern ROW =
            Pattern.compile("(?m)^\\| `((?:KVSTREAM|KV_EVENT|ENABLE_KV)_\\w+)` \\|(?: `([^`]*)`)?");

    private final Map<String, String> documented = ROW.matcher(Cli.read(Cli.HOME.resolve("docs/settings.md")))
            .results()
            .collect(Collectors.toMap(row -> row.group(1), row -> Objects.requireNonNullElse(row.group(2), "")));

    @Test
    void shouldListEverySettingWithItsDefault() throws IllegalAccessException {
        Map<String, String> mapped = new TreeMap<>();
        for (JavaClass type : ArchitectureIT.CODE) {
            type.tryGetAnnotationOfType("io.smallrye.config.ConfigMapping")
                    .ifPresent(mapping -> type.getMethods()
                            .forEach(method -> mapped.put(
                                    variableOf(mapping.get("prefix").orElseThrow() + "." + method.getName()),
                                    method.tryGetAnnotationOfType("io.smallrye.config.WithDefault")
                                            .map(given -> given.get("value")
                                                    .orElseThrow()
                                                    .toString())
                                            .orElse(""))));
        }
        Set<String> all = new TreeSet<>(mapped.keySet());
        for (Field field : PublisherSettings.class.getDeclaredFields()) {
            if (Modifier.isStatic(field.getModifiers())
                    && field.trySetAccessible()
                    && field.get(null) instanceof String name
                    && name.contains("kv_event_publish")) {
                all.add(variableOf(name));
            }
        }
        all.addAll(List.of("KVSTREAM_ALLOW_UNAUTHENTICATED_NETWORK", "KVSTREAM_CORS_ORIGINS", "KVSTREAM_LOG_JSON"));

        assertThat(documented).containsAllEntriesOf(mapped).containsOnlyKeys(all);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "history-service|EVENT_HISTORY_TTL_SECONDS|a week|EVENT_HISTORY_TTL_SECONDS: must be from 1 to",
                "publisher-service|KVSTREAM_ACCESS_ZMQ_PEERS|everyone|kvstream.access.zmq-peers: \"everyone\" is not an address or a network",
                "gateway|KVSTREAM_GATEWAY_MAX_FOLLOWERS|many|kvstream.gateway.max-followers"
            })
    void shouldStopTheStartAndNameTheSetting(String service, String setting, String value, String message) {
        assertThat(new Service(service, Map.of(setting, value, "QUARKUS_HTTP_PORT", Integer.toString(FreePorts.next())))
                        .failure())
                .contains(message);
    }

    @Test
    void shouldAlertOnAndChartOnlyMetricsThatExist() {
        Stack stack = Stack.shared();
        stack.api().publish("metrics", Events.update("k")).json();
        String queries = Cli.read(Cli.HOME.resolve("helm/kvstream/files/alerts.yaml"))
                + Cli.read(Cli.HOME.resolve("deploy/grafana-dashboard.json"));
        List<String> used = Pattern.compile("kvstream_\\w+")
                .matcher(queries)
                .results()
                .map(MatchResult::group)
                .toList();

        eventually()
                .untilAsserted(() -> assertThat(Stack.SERVICES.stream()
                                .flatMap(service -> stack.api(service)
                                        .get("/q/metrics")
                                        .body()
                                        .lines())
                                .map(line -> line.split("[ {]")[0]))
                        .containsAll(used));
        assertThat(used).isNotEmpty();
    }

    private static String variableOf(String name) {
        return name.replaceAll("([A-Z])", "_$1").replace('.', '_').toUpperCase(Locale.ROOT);
    }
}
