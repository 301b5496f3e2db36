package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.parallel.Isolated;

/** What the native executables take. The time is printed and not tested, since it is the machine's as much as theirs. */
@EnabledIfSystemProperty(named = "native", matches = ".*")
@Isolated
class NativeIT {

    @Test
    void shouldIdleUnder80MegabytesBesideTheRing() {
        try (Stack stack = new Stack(Map.of()).start("--ring-size", "4K")) {
            stack.api().publish("idle", Events.update("k")).json();
            for (String service : Stack.SERVICES) {
                long started = stack.restartAndTime(service).toMillis();
                stack.awaitHealthy();
                System.out.println(service + " was ready " + started + " ms after its start");
            }
            eventually()
                    .during(Duration.ofSeconds(15))
                    .untilAsserted(() -> assertThat(residentMegabytes(stack))
                            .allSatisfy((service, megabytes) ->
                                    assertThat(megabytes).as(service).isLessThan(80L)));
            System.out.println("Resident megabytes when idle: " + residentMegabytes(stack));
        }
    }

    private static Map<String, Long> residentMegabytes(Stack stack) {
        Map<String, Long> megabytes = new TreeMap<>();
        for (String service : Stack.SERVICES) {
            String status = Cli.read(Path.of("/proc/" + stack.pid(service) + "/status"));
            megabytes.put(
                    service, Long.parseLong(status.replaceAll("(?s).*VmRSS:\\s*(\\d+).*", "$1")) * 1024 / 1_000_000);
        }
        return megabytes;
    }
}
