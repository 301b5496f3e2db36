package dev.kvstream.system;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.ResourceLock;

/** {@code kvstream watch --ring}, on a running publisher's rings. */
@ResourceLock(Stack.SHARED)
class RingWatchIT {
    private final Stack stack = Stack.shared();

    @Test
    void shouldPrintRecordsDecodedOrInHexAndFilterThem() {
        String from = Long.toString(
                stack.api().stats().at("/partitions/0/publisher/head_seqno").asLong() + 1);
        stack.api().publish("ring/é", Events.updates(51)).json();

        List<JsonNode> batches = watch(
                        "events", "--from", from, "--stream", "ring/é", "--type", "batch", "--limit", "2")
                .lines()
                .map(Api::parse)
                .toList();
        String dump = watch(
                "events", "--from", from, "--txn", batches.get(0).get("txn_id").asText(), "--hex", "--limit", "2");

        assertThat(batches.get(1).get("thread").asText()).isEqualTo("log-writer");
        assertThat(batches.get(1).at("/payload/1")).hasToString(Api.json("[['BlockUpdateEvent','k50',[['disk','']]]]"));
        assertThat(dump).startsWith("{\"kind\":\"stream_defined\"").contains("  00000000  92 cb ");
    }

    @Test
    void shouldPrintNestedSpansFromACopyOfTheTraceRing(@TempDir Path folder) throws IOException {
        stack.api().publish("traced", Events.update("k")).json();
        Path copy = Files.copy(stack.data().resolve("partition-0/trace.ring"), folder.resolve("copy"));

        List<String> spans = watch("trace", "--file", copy.toString(), "--stream", "traced")
                .lines()
                .map(Api::parse)
                .filter(line -> line.has("span"))
                .map(line -> line.get("depth") + " " + line.get("span").asText() + " "
                        + line.get("kind").asText())
                .toList();

        assertThat(spans)
                .containsExactlyInAnyOrder(
                        "0 begin check",
                        "0 end check",
                        "0 begin publish",
                        "1 begin append",
                        "2 begin commit",
                        "2 end commit",
                        "2 begin send",
                        "2 end send",
                        "1 end append",
                        "0 end publish");
        try (FileChannel file = FileChannel.open(copy, StandardOpenOption.WRITE)) {
            file.truncate(10_000);
        }
        assertThat(Cli.start("watch", "--ring", "trace", "--file", copy.toString())
                        .failure())
                .contains("is cut short")
                .hasLineCount(1);
    }

    private String watch(String ring, String... options) {
        return Cli.start(Stream.concat(
                                Stream.of("watch", "--data", stack.data().toString(), "--ring", ring),
                                Stream.of(options))
                        .toArray(String[]::new))
                .result();
    }
}
