package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfEnvironmentVariable;
import org.junit.jupiter.api.parallel.ResourceLock;

/** The Python and Go examples. They take a minute to build, so this runs where KVSTREAM_EXAMPLES_PYTHON names the Python that did. */
@EnabledIfEnvironmentVariable(named = "KVSTREAM_EXAMPLES_PYTHON", matches = ".+")
@ResourceLock(Stack.SHARED)
class ExamplesIT {
    private final Stack stack = Stack.shared();
    private final Api api = stack.api();
    private final List<Cli> running = new ArrayList<>();

    @AfterEach
    void stop() {
        running.forEach(Cli::close);
    }

    @Test
    void shouldRouteFromASnapshotAndResumeAcrossARestartOfTheGateway() throws IOException {
        api.put("routed", Api.json("{'model':'routed'}")).json();
        api.publish("routed", Events.block(1, "GPU") + Events.block(2, "GPU") + Events.block(9, "GPU"))
                .json();
        api.publish("routed", Events.removal(9, "GPU")).json();
        start("router", "127.0.0.1:" + stack.port(), "routed");
        awaitLines("holds routed 2");
        api.publish("routed", Events.removal(2, "GPU")).json();
        awaitLines("holds routed 2", "holds routed 1");

        stack.kill("gateway");
        stack.awaitHealthy();
        api.publish("routed", Events.block(2, "GPU") + Events.block(3, "GPU")).json();
        awaitLines("holds routed 2", "holds routed 1", "holds routed 3");
        for (Cli router : running) {
            router.input("1 1 2 2 3 3 4 4\n7 7\n".getBytes(UTF_8));
        }

        awaitLines("holds routed 2", "holds routed 1", "holds routed 3", "route routed 6", "route anywhere");
        running.forEach(router -> router.process().destroyForcibly());
        eventually()
                .alias("a client that dies is let go")
                .until(() -> api.stats().at("/gateway/followers").asInt() == 0);
    }

    @Test
    void shouldFillWhatTheLiveSocketDidNotBring() {
        List<String> expected = new ArrayList<>();
        Runnable publish = () -> {
            api.publish("filled", Events.updates(2)).json();
            api.publish("filled-not", Events.updates(1)).json();
            expected.add("batch " + expected.size() + " events 2");
        };
        publish.run();
        start("subscriber", stack.liveEndpoint(), stack.replayEndpoint(), "filled");

        eventually().pollInSameThread().until(() -> {
            publish.run();
            return running.stream()
                    .allMatch(subscriber -> subscriber.output().lines().count() > 5);
        });

        awaitLines(expected.toArray(String[]::new));
    }

    private void start(String example, String... arguments) {
        Path examples = Cli.HOME.resolve("examples");
        Stream.of(
                        List.of(
                                System.getenv("KVSTREAM_EXAMPLES_PYTHON"),
                                examples.resolve("python/" + example + ".py").toString()),
                        List.of(examples.resolve("go/bin/" + example).toString()))
                .map(program ->
                        Stream.concat(program.stream(), Stream.of(arguments)).toList())
                .forEach(command -> running.add(new Cli(Map.of(), command)));
    }

    private void awaitLines(String... lines) {
        for (Cli example : running) {
            eventually()
                    .untilAsserted(() -> assertThat(example.output().lines())
                            .as(example::errors)
                            .containsExactly(lines));
        }
    }
}
