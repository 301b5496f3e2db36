package dev.kvstream.system;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.RealParts;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** A short run of the fault campaign, which also checks its checker with a planted loss and a planted wrong match. */
@ResourceLock(Stack.SECURED)
class FaultsIT {
    @Test
    void shouldLoseNothingSilently() {
        RealParts.mongod();
        List<String> command = new ArrayList<>(List.of(
                Cli.HOME.resolve("bench/run").toString(),
                "faults",
                "--partitions=1",
                "--count=3",
                "--kinds=SPLIT_BRAIN,RESTART_BEHIND_SLOW_REPLAY,CUT_OFF_ENGINE"));
        if (Stack.NATIVE) {
            command.add("--native");
        }

        try (Cli campaign = new Cli(Map.of("KVSTREAM_JAVA_OPTS", Stack.JAVA_OPTIONS), command)) {
            assertThat(campaign.result())
                    .contains("\n0 violations", "is missing, without a notice", "which was held: NEVER");
        }
    }
}
