package dev.kvstream.system;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.parallel.Isolated;

/** What the native executables take. The time is printed and not tested, since it is the machine's as much as theirs. */
@EnabledIfSystemProperty(named = "native", matches = ".*")
@Isolated
class NativeIT {
    private static final long MAX_IDLE_KIB = 80_000_000 / 1024;

    @Test
    void shouldIdleUnder80MegabytesBesideTheRing() {
        try (Stack stack = new Stack(Map.of()).start("--ring-size", "4K")) {
            stack.api().publish("idle", Events.update("k")).json();
            for (String service : Stack.SERVICES) {
                long started = stack.restartAndTime(service).toMillis();
                stack.awaitHealthy();
                long kib = Long.parseLong(Cli.read(Path.of("/proc/" + stack.pid(service) + "/status"))
                        .replaceAll("(?s).*VmRSS:\\s*(\\d+).*", "$1"));
                System.out.println(service + " was ready " + started + " ms after its start, and takes "
                        + kib * 1024 / 1_000_000 + " MB");
                assertThat(kib).as(service).isLessThan(MAX_IDLE_KIB);
            }
        }
    }
}
