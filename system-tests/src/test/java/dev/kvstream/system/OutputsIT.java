package dev.kvstream.system;

import static dev.kvstream.system.support.Api.json;
import static dev.kvstream.system.support.Replays.EMPTY;
import static dev.kvstream.system.support.Replays.END;
import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.client.publish.KvEventSystem;
import dev.kvstream.client.publish.PublisherSettings;
import dev.kvstream.client.subscribe.Delivery;
import dev.kvstream.client.subscribe.GapFreeSubscriber;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.AdditionalKeys;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.Tokens;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.protocol.wire.ReplayReply;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Replays;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerSocket;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Routers in libzmq, reading the shared stack. */
@ResourceLock(Stack.SHARED)
class OutputsIT {
    private static final String STORE =
            "{'type':'BlockStoreEvent','mooncake_key':'%s','replicas':[{'type':'memory','location':'a'}],'block_hash':'%d','token_ids':[1,2]}";
    private static final String GONE = "{'type':'BlockUpdateEvent','mooncake_key':'%s','replicas':[]}";

    private final Stack stack = Stack.shared();
    private final Api api = stack.api();
    private final Libzmq libzmq = new Libzmq();
    private final String stream = "output-" + UUID.randomUUID();

    @AfterEach
    void stop() {
        api.delete(stream);
        libzmq.close();
    }

    @Test
    void shouldReplayTheDefaultStreamInTheClassicAndTheGuidesForm() {
        byte[] payload = Events.batch("k");
        byte[] number = Frames.sequence(api.send(api.publishing("mooncake", "logged", payload))
                .json()
                .get("first_sequence")
                .asLong());
        byte[] client = "me".getBytes(UTF_8);
        PeerSocket dealer = libzmq.open("DEALER").connect(stack.replayEndpoint());

        dealer.send(client)
                .send(EMPTY, number)
                .send(client, EMPTY, number)
                .send(EMPTY, number, "unknown".getBytes(UTF_8));

        assertThat(dealer.receive()).containsExactly(EMPTY, number, payload);
        assertThat(dealer.receive()).containsExactly(EMPTY, END, EMPTY);
        assertThat(dealer.receive()).containsExactly(client, EMPTY, number, payload);
        assertThat(dealer.receive()).containsExactly(client, EMPTY, END, END);
        assertThat(dealer.receive()).containsExactly(EMPTY, END, EMPTY);
        assertThat(api.stats().at("/partitions/0/replay/bad_replay_requests").asInt())
                .isPositive();
    }

    @Test
    void shouldDialARouterThatBindsAndReplayWithItsTopic() {
        PeerSocket router = libzmq.open("SUB").subscribe("kv@");
        JsonNode put = api.put(
                        stream,
                        json(
                                "{'outputs':[{'endpoint':'%s','connect':true,'replay_endpoint':'tcp://127.0.0.1:0','topic':'kv@pod@model'}]}",
                                router.bind(FreePorts.endpoint())))
                .json();
        Replays.awaitJoined(router, api, stream);
        byte[] payload = Events.batch("k");
        byte[] topic = "kv@pod@model".getBytes(UTF_8);

        byte[] number = Frames.sequence(api.send(api.publishing(stream, "logged", payload))
                .json()
                .get("first_sequence")
                .asLong());

        assertThat(router.receive()).containsExactly(topic, number, payload);
        PeerSocket dealer = libzmq.open("DEALER")
                .connect(put.at("/status/outputs/0/replay_endpoint").asText())
                .send(EMPTY, number);
        assertThat(dealer.receive()).containsExactly(EMPTY, topic, number, payload);
        assertThat(dealer.receive()).containsExactly(EMPTY, EMPTY, END, EMPTY);
    }

    @ParameterizedTest
    @CsvSource({"vllm-array, ENGINE_ARRAY", "vllm-map, ENGINE_MAP"})
    void shouldConvertMooncakesEventsAlikeLiveAndInReplayOverUnixSockets(
            String format, EventFormat wire, @TempDir Path folder) {
        api.publish(stream, json(STORE, "earlier", 7)).json();
        api.put(
                        stream,
                        json(
                                "{'outputs':[{'endpoint':'ipc://%s/live','replay_endpoint':'ipc://%s/replay','format':'%s'}]}",
                                folder, folder, format))
                .json();
        PeerSocket router = libzmq.open("SUB").subscribe("").connect("ipc://" + folder + "/live");
        eventually()
                .until(() -> api.publish(stream, json("{'type':'Probe'}")).status() == 200
                        && !router.poll(1, Duration.ofMillis(100)).isEmpty());

        long sequence = api.publish(stream, json(STORE + GONE + GONE, "later", 8, "earlier", "later"))
                .json()
                .get("last_sequence")
                .asLong();

        byte[] live = Stream.generate(router::receive)
                .filter(frames -> Frames.readSequence(frames.get(1)) == sequence)
                .findFirst()
                .orElseThrow()
                .get(2);
        assertThat(KvBatch.scan(live).format()).isEqualTo(wire);
        assertThat(KvBatch.scan(live).decode()).containsExactly(stored(8), removed(7), removed(8));
        PeerSocket dealer = libzmq.open("DEALER").connect("ipc://" + folder + "/replay");
        assertThat(Replays.untilEnd(dealer.send(EMPTY, Frames.sequence(sequence))))
                .singleElement()
                .extracting(ReplayReply::payload)
                .isEqualTo(live);
        assertThat(KvBatch.scan(Replays.untilEnd(dealer.send(EMPTY, Frames.sequence(0)))
                                .get(0)
                                .payload())
                        .decode())
                .containsExactly(stored(7));
    }

    @Test
    void shouldKeepAdditionalKeysInAConvertedReplay() {
        String replay = FreePorts.endpoint();
        api.put(stream, json("{'outputs':[{'replay_endpoint':'%s','format':'vllm-map'}]}", replay))
                .json();
        api.publish(
                        stream,
                        json(
                                "{'type':'BlockStored','block_hashes':['1'],'locality':'REMOTE','lookahead_token_ids':[[5]]}"))
                .json();

        PeerSocket dealer = libzmq.open("DEALER").connect(replay);
        byte[] payload =
                Replays.untilEnd(dealer.send(EMPTY, Frames.sequence(0))).get(0).payload();

        AdditionalKeys keys = AdditionalKeys.of(KvBatch.scan(payload).events().get(0));
        assertThat(keys.text(AdditionalKeys.LOCALITY)).isEqualTo("REMOTE");
        assertThat(keys.lookahead()).containsExactly(Tokens.of(5));
    }

    @Test
    void shouldRefuseAnAddressThatIsTakenAndKeepTheOldSettings() {
        String taken = libzmq.open("PUB").bind(FreePorts.endpoint());
        JsonNode before = api.put(
                        stream,
                        json(
                                "{'outputs':[{'endpoint':'%s','replay_endpoint':'%s'}]}",
                                FreePorts.endpoint(), FreePorts.endpoint()))
                .json();

        assertThat(api.put(stream, json("{'outputs':[{'endpoint':'%s'}]}", taken))
                        .problem(409))
                .startsWith("outputs[0].endpoint: cannot listen");
        assertThat(api.put(stream, json("{'outputs':[{'replay_endpoint':'%s'}]}", taken))
                        .problem(409))
                .startsWith("outputs[0].replay_endpoint: cannot listen");

        assertThat(api.stream(stream).json()).isEqualTo(before);
        assertThat(api.put(stream, before.toString()).json())
                .as("what GET gives can be put back")
                .isEqualTo(before);
    }

    @Test
    void shouldGiveAHundredThousandBatchesToAReaderThatPausesWhileOthersGoOn() {
        int batches = 100_000;
        PublisherSettings settings = PublisherSettings.defaults()
                .with(PublisherSettings.ENABLED, true)
                .with(PublisherSettings.ENDPOINT, "tcp://127.0.0.1:0")
                .with(PublisherSettings.REPLAY_ENDPOINT, "tcp://127.0.0.1:0")
                .with(PublisherSettings.REPLAY_BUFFER_SIZE, batches)
                .with(PublisherSettings.MAX_BATCH_SIZE, 1);
        try (KvEventSystem engine = new KvEventSystem(settings)) {
            api.put(
                            stream,
                            json(
                                    "{'source':{'endpoint':'%s','replay_endpoint':'%s'}}",
                                    engine.stats().endpoint(), engine.stats().replayEndpoint()))
                    .json();
            IntStream.range(0, batches).forEach(i -> engine.update("k" + i, List.of(Replica.disk("x".repeat(100)))));
            eventually().until(() -> api.status(stream).get("batches").asInt() == batches);
        }
        PeerSocket slow =
                libzmq.open("DEALER", Map.of("RCVHWM", 10, "RCVBUF", 65_536)).connect(stack.replayEndpoint());
        slow.send(EMPTY, Frames.sequence(0), stream.getBytes(UTF_8));
        List<Long> sequences = new ArrayList<>();

        for (int pause = 0; pause < 3; pause++) {
            slow.receive(1000)
                    .forEach(frames -> sequences.add(ReplayReply.parse(frames).sequence()));
            assertThat(Replays.of(libzmq, stack, stream, batches - 5000)).hasSize(5000);
            Replays.awaitJoined(
                    libzmq.open("SUB").subscribe("beside-" + stream).connect(stack.liveEndpoint()),
                    api,
                    "beside-" + stream);
            assertThat(api.stats().at("/partitions/0/replay/active_replays").asInt())
                    .as("it is held back, not buffered")
                    .isPositive();
        }
        Replays.untilEnd(slow).forEach(reply -> sequences.add(reply.sequence()));

        assertThat(sequences.equals(LongStream.range(0, batches).boxed().toList()))
                .isTrue();
    }

    @Test
    void shouldServeTheGapFreeSubscriberFromAnySequence() {
        IntStream.range(0, 3)
                .forEach(i -> api.publish(stream, Events.update("k" + i)).json());
        List<Delivery> seen = new CopyOnWriteArrayList<>();

        try (GapFreeSubscriber subscriber =
                GapFreeSubscriber.to(stack.liveEndpoint()).replay(stack.replayEndpoint()).stream(stream)
                        .fromSequence(1)
                        .start(seen::add)) {
            eventually().until(() -> seen.size() == 2);
            api.publish(stream, Events.update("k3")).json();
            eventually().until(() -> seen.size() == 3);
        }

        assertThat(seen).map(delivery -> ((Delivery.Batch) delivery).sequence()).containsExactly(1L, 2L, 3L);
    }

    private static KvCacheEvent stored(long hash) {
        return BlockStored.of(List.of(BlockHash.of(hash)), null, Tokens.of(1, 2), 2, "CPU");
    }

    private static KvCacheEvent removed(long hash) {
        return new BlockRemoved(List.of(BlockHash.of(hash)), "CPU", null);
    }
}
