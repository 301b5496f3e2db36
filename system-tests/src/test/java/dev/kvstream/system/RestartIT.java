package dev.kvstream.system;

import static dev.kvstream.system.support.Api.json;
import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.api.internal.PublisherGrpc;
import dev.kvstream.api.internal.PublisherStatsRequest;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Replays;
import dev.kvstream.system.support.Service;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerEngine;
import dev.kvstream.testkit.PeerSocket;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** What the ZMQ edge keeps across our own restarts, and how {@code up} itself behaves. */
@ResourceLock(Stack.OWN)
class RestartIT {
    @Test
    void shouldKeepSourcesOutputsAndKnownKeysAndRepairOurDowntime() throws IOException {
        try (Libzmq libzmq = new Libzmq();
                Stack stack = new Stack(Map.of("KV_EVENT_PUBLISHER_SEND_INTERVAL_MS", "300"))) {
            PeerEngine configured = new PeerEngine(libzmq, FreePorts.endpoint()).withReplay(FreePorts.endpoint());
            PeerEngine added = new PeerEngine(libzmq, FreePorts.endpoint()).withReplay(FreePorts.endpoint());
            String replayOutput = FreePorts.endpoint();
            Api api = stack.start(
                            "--ring-size",
                            "1M",
                            "--source",
                            "configured=" + configured.endpoint() + ",replay=" + configured.replayEndpoint())
                    .api();
            api.put(
                            "added",
                            json(
                                    "{'source':{'endpoint':'%s','replay_endpoint':'%s'},'outputs':[{'replay_endpoint':'%s','format':'vllm-map'}]}",
                                    added.endpoint(), added.replayEndpoint(), replayOutput))
                    .json();
            StoreEventInfo info = new StoreEventInfo("", 0, "42", "", Tokens.of(1));
            added.awaitSubscriber()
                    .publish(
                            0,
                            BatchWriter.batch(
                                    1.5, List.of(new BlockStoreEvent("key", List.of(Replica.memory("a")), info))));
            configured.awaitSubscriber().publish(0, Events.batch("k0"));
            api.awaitLog("added", "0:key");
            api.awaitLog("configured", "0:k0");
            assertJoinsPublishesWithinTheSendInterval(api);

            stack.signal("publisher-service", "STOP");
            added.lose(1, BatchWriter.batch(1.5, List.of(new BlockUpdateEvent("key", List.of()))));
            configured.lose(1, Events.batch("k1"));
            stack.kill("publisher-service");

            api.awaitLog("added", "0:key", "1:key");
            api.awaitLog("configured", "0:k0", "1:k1");
            assertThat(stack.launch().failure()).contains("another `kvstream up` is using");

            List<Long> orphans = Stack.SERVICES.stream().map(stack::pid).toList();
            stack.up().process().destroyForcibly().onExit().join();
            stack.start("--ring-size", "1M", "--demo");

            assertThat(orphans).noneMatch(RestartIT::isRunning);
            assertThat(api.stream("configured").json().has("source"))
                    .as("it left with the flag")
                    .isFalse();
            assertThat(api.stream("added").json().has("source")).isTrue();
            PeerSocket dealer = libzmq.open("DEALER").connect(replayOutput).send(Replays.EMPTY, Frames.sequence(1));
            assertThat(KvBatch.scan(Replays.untilEnd(dealer).get(0).payload()).decode())
                    .containsExactly(new BlockRemoved(List.of(BlockHash.of(42)), "CPU", null));
            assertDemoShowsEventsAndStopsWhole(stack);
        }
    }

    @Test
    void shouldReportTheRealPortAndRefuseToListenBeyondLoopbackUnasked() throws IOException {
        int taken = FreePorts.run(2);
        try (ServerSocket squatter = new ServerSocket(taken, 1, InetAddress.getLoopbackAddress())) {
            Path folder = Cli.newFolder("alone");
            assertThat(startPublisher(folder, Map.of("QUARKUS_HTTP_HOST", "0.0.0.0"))
                            .failure())
                    .contains("quarkus.http.host would listen on 0.0.0.0");

            int port = FreePorts.next();
            Service alone = startPublisher(
                    folder,
                    Map.of(
                            "QUARKUS_HTTP_PORT",
                            Integer.toString(port),
                            "KV_EVENT_PUBLISHER_ENDPOINT",
                            "tcp://127.0.0.1:" + taken,
                            "KVSTREAM_PARTITION_ID",
                            "9",
                            "KVSTREAM_PARTITION_HISTORY",
                            Stack.shared().address("history-service"),
                            "KVSTREAM_LOG_JSON",
                            "true"));
            ManagedChannel channel = ManagedChannelBuilder.forAddress("127.0.0.1", port)
                    .usePlaintext()
                    .build();
            try {
                assertThat(alone.awaitLog("Publishing on")
                                .awaitLog("started in")
                                .log()
                                .lines()
                                .filter(line -> line.contains("Publishing on")))
                        .singleElement()
                        .satisfies(
                                line -> assertThat(Api.parse(line).get("level").asText())
                                        .isEqualTo("INFO"));
                assertThat(PublisherGrpc.newBlockingStub(channel)
                                .getStats(PublisherStatsRequest.getDefaultInstance())
                                .getEndpoint())
                        .isEqualTo("tcp://127.0.0.1:" + (taken + 1));
            } finally {
                channel.shutdownNow();
                alone.close();
            }
        }
    }

    private static Service startPublisher(Path folder, Map<String, String> settings) {
        Map<String, String> all = new HashMap<>(settings);
        all.putAll(Map.of("KVSTREAM_PARTITION_DIRECTORY", folder.toString(), "KVSTREAM_PUBLISHER_RING_SIZE", "1M"));
        return new Service("publisher-service", all);
    }

    private static void assertJoinsPublishesWithinTheSendInterval(Api api) {
        eventually().until(() -> {
            CompletableFuture<JsonNode> first = CompletableFuture.supplyAsync(
                    () -> api.publish("joined", Events.update("a")).json());
            return api.publish("joined", Events.update("b")).json().equals(first.join());
        });
        assertThat(api.log("joined")).last().asString().matches("\\d+:(a,b|b,a)");
    }

    private static void assertDemoShowsEventsAndStopsWhole(Stack stack) {
        String url = stack.up().output().split(" ")[1];
        try (Stream<String> lines = stack.api()
                .exchange(HttpRequest.newBuilder(URI.create(url)), HttpResponse.BodyHandlers.ofLines())
                .body()) {
            assertThat(lines.limit(2000).anyMatch(line -> line.contains("BlockStoreEvent")))
                    .isTrue();
        }
        List<Long> children =
                stack.up().process().children().map(ProcessHandle::pid).toList();

        stack.stop();

        assertThat(children).hasSize(6).noneMatch(RestartIT::isRunning);
        assertThat(stack.data().resolve("run/gateway.pid")).doesNotExist();
    }

    private static boolean isRunning(long pid) {
        return ProcessHandle.of(pid)
                .flatMap(process -> process.info().command())
                .isPresent();
    }
}
