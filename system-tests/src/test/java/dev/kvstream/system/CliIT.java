package dev.kvstream.system;

import static dev.kvstream.system.support.Api.json;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@ResourceLock(Stack.SHARED)
class CliIT {
    private final Stack stack = Stack.shared();
    private final String data = stack.data().toString();

    @ParameterizedTest
    @ValueSource(strings = {"up", "simulate", "publish", "watch", "token"})
    void shouldExplainEachCommand(String command) {
        assertThat(Cli.start(command, "--help").result())
                .startsWith("Usage: kvstream " + command)
                .contains("Example:");
    }

    @Test
    void shouldPublishAndWatch() throws IOException {
        String receipt = Cli.start("publish", "--data", data, "--stream", "cli/é")
                .input(Events.updates(51).getBytes(UTF_8))
                .result();

        String watched = Cli.start("watch", "--data", data, "--stream", "cli/é", "--from-sequence", "1", "--limit", "1")
                .result();

        assertThat(Api.parse(receipt).get("last_sequence").asInt()).isEqualTo(1);
        assertThat(watched.lines().map(line -> Events.describe(Api.parse(line))))
                .containsExactly("1:k50");
    }

    @Test
    void shouldRunATraceAsPeopleSaveItThroughAnLruCache(@TempDir Path folder) throws IOException {
        String lines = json("\uFEFF{'timestamp':0,'hash_ids':[1,2]}\r\n\r\n{'timestamp':1,'hash_ids':[1,3]}\r\n");
        Path trace = Files.writeString(folder.resolve("trace.jsonl"), lines, StandardCharsets.UTF_16LE);

        Cli.start(
                        "simulate",
                        "--data",
                        data,
                        "--trace",
                        trace.toString(),
                        "--format",
                        "vllm",
                        "--engines",
                        "1",
                        "--cache-blocks",
                        "2",
                        "--name",
                        "trace",
                        "--port",
                        "0")
                .result();

        List<JsonNode> batches = stack.api().records("stream=trace-0");
        assertThat(Events.describe(batches)).containsExactly("0:BlockStored", "1:BlockRemoved,BlockStored");
        assertThat(batches.get(0).at("/events/0/token_ids")).hasSize(1024);
        assertThat(batches.get(1).at("/events/0/block_hashes/0"))
                .isEqualTo(batches.get(0).at("/events/0/block_hashes/1"));
        assertThat(batches.get(1).at("/events/1/parent_block_hash"))
                .isEqualTo(batches.get(0).at("/events/0/block_hashes/0"));
    }

    @Test
    void shouldSayWhatIsWrongInOneLine(@TempDir Path folder) throws IOException {
        Path trace = Files.writeString(
                folder.resolve("trace.jsonl"),
                json("{'timestamp':0,'hash_ids':[1]}\n{'timestamp':1,'hash_ids':'x'}\n"));

        assertThat(Cli.start("simulate", "--trace", trace.toString()).failure())
                .contains("line 2: hash_ids must be")
                .hasLineCount(1);
        assertThat(Cli.start("watch", "--data", data, "--stream", "nowhere").failure())
                .contains("there is no \"nowhere\"")
                .hasLineCount(1);
        assertThat(Cli.start("up", "--source", "a=b").failure())
                .contains("--source: endpoint:")
                .hasLineCount(1);
        assertThat(Cli.start("up", "--data", folder.toString(), "--port-offset", Integer.toString(stack.port() - 8080))
                        .failure())
                .contains("port " + stack.port() + ", for the gateway, is in use")
                .hasLineCount(1);
    }
}
