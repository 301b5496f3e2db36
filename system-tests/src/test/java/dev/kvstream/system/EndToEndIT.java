package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.GrpcClient;
import dev.kvstream.system.support.Replays;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerSocket;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** A simulated cluster in; libzmq, SSE and gRPC out. {@code -Dkvstream.trace=FILE} runs a real trace instead. */
@ResourceLock(Stack.SHARED)
class EndToEndIT {
    private static final List<String> STREAMS = List.of("sim-0", "sim-1", "sim-2");

    /** What one consumer got: counts, and a checksum of each stream's keys in order. */
    private static final class Tally {
        private final Map<String, Long> batches = new TreeMap<>();
        private final Map<String, Long> events = new TreeMap<>();
        private final Map<String, Integer> keys = new TreeMap<>();
        private final List<String> faults = new ArrayList<>();

        synchronized void add(String stream, long sequence, List<String> batchKeys) {
            if (sequence != batches.merge(stream, 1L, Long::sum) - 1) {
                faults.add(stream + " " + sequence + " is out of order");
            }
            events.merge(stream, (long) batchKeys.size(), Long::sum);
            keys.merge(stream, batchKeys.hashCode(), (before, now) -> 31 * before + now);
        }

        synchronized long total() {
            return batches.values().stream().mapToLong(Long::longValue).sum();
        }
    }

    @Test
    void shouldGiveEveryKindOfConsumerEveryEventOnceInOrder() throws IOException {
        Stack stack = Stack.shared();
        STREAMS.forEach(stream -> stack.api().put(stream, "").json());
        Tally zmq = new Tally();
        Tally sse = new Tally();
        Tally grpc = new Tally();
        try (Libzmq libzmq = new Libzmq();
                SseClient sseClient = new SseClient(
                                stack.api(), "stream=" + String.join(",", STREAMS), record -> add(sse, record))
                        .read();
                GrpcClient grpcClient = new GrpcClient(
                                stack.channel(),
                                ReadRequest.newBuilder().addAllStreams(STREAMS),
                                record -> add(grpc, record))
                        .read()) {
            PeerSocket subscriber = libzmq.open("SUB").subscribe("sim-").connect(stack.liveEndpoint());
            Replays.awaitJoined(subscriber, stack.api(), "sim-probe");

            String trace = System.getProperty("kvstream.trace");
            JsonNode sent = Api.parse(Cli.start(
                            "simulate",
                            "--url",
                            stack.api().url(),
                            "--name",
                            "sim",
                            "--engines",
                            "3",
                            "--port",
                            "0",
                            "--speed",
                            trace == null ? "0" : "200",
                            trace == null ? "--requests=800" : "--trace=" + trace)
                    .result());

            long batches = sent.get("batches").asLong();
            while (zmq.total() < batches) {
                subscriber.receive((int) Math.min(100, batches - zmq.total())).forEach(frames -> add(zmq, frames));
            }
            eventually().until(() -> sse.total() >= batches && grpc.total() >= batches);
            System.out.println("Simulated " + sent + "; libzmq got " + zmq.events + ", SSE " + sse.events + ", gRPC "
                    + grpc.events);
            assertThat(sent.get("events").asLong()).isGreaterThan(10_000);
            for (Tally tally : List.of(zmq, sse, grpc)) {
                assertThat(tally.faults).isEmpty();
                assertThat(tally.total()).isEqualTo(batches);
                assertThat(tally.keys).isEqualTo(zmq.keys);
                STREAMS.forEach(stream -> assertThat(tally.events.get(stream))
                        .isEqualTo(sent.at("/streams/" + stream + "/events").asLong()));
            }
        }
    }

    private static void add(Tally tally, List<byte[]> frames) {
        List<String> keys = KvBatch.scan(frames.get(2)).decode().stream()
                .map(event -> event instanceof BlockStoreEvent store
                        ? store.mooncakeKey()
                        : ((BlockUpdateEvent) event).mooncakeKey())
                .toList();
        tally.add(new String(frames.get(0), UTF_8), Frames.readSequence(frames.get(1)), keys);
    }

    private static void add(Tally tally, JsonNode record) {
        tally.add(
                record.get("stream").asText(),
                record.path("sequence").asLong(-1),
                record.path("events").findValuesAsText("mooncake_key"));
    }

    private static void add(Tally tally, StreamRecord record) {
        List<String> keys = record.getBatch().getEventsList().stream()
                .map(event -> event.getBlockStore().getMooncakeKey()
                        + event.getBlockUpdate().getMooncakeKey())
                .toList();
        tally.add(record.getBatch().getStream(), record.getBatch().getSequence(), keys);
    }
}
