package dev.kvstream.client.publish;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import dev.kvstream.protocol.event.Tokens;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerSocket;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.msgpack.core.MessagePacker;

@Timeout(60)
class KvEventSystemTest {
    private static final byte[] EMPTY = new byte[0];
    private static final byte[] FF = Frames.sequence(Frames.END);
    private static final List<Replica> NODE = List.of(Replica.memory("tcp://node:1"));
    private static final PublisherSettings ON = PublisherSettings.defaults()
            .with(PublisherSettings.ENABLED, true)
            .with(PublisherSettings.ENDPOINT, "tcp://127.0.0.1:0")
            .with(PublisherSettings.REPLAY_ENDPOINT, "tcp://127.0.0.1:0");

    private record Temperature(int degrees) implements KvCacheEvent {
        @Override
        public String type() {
            return "Temperature";
        }

        @Override
        public void pack(MessagePacker packer) throws IOException {
            packer.packArrayHeader(degrees < 0 ? 3 : 2).packString(type()).packInt(degrees);
        }
    }

    private final Libzmq libzmq = new Libzmq();

    @AfterEach
    void stopPeer() {
        libzmq.close();
    }

    @Test
    void shouldSendBuiltInAndCustomEventsToALibzmqSubscriber() {
        try (KvEventSystem system = new KvEventSystem(ON.with(PublisherSettings.MAX_BATCH_SIZE, 2))) {
            PeerSocket subscriber = subscribe(system);
            StoreEventInfo info = new StoreEventInfo("m", 2, "h", "", Tokens.of(1, 2));

            assertThat(system.storeAll(new TreeMap<>(Map.of("a", NODE, "b", NODE, "c", NODE)), Map.of("b", info))
                            .join())
                    .isTrue();
            assertThat(system.publish(new Temperature(7)).join()).isTrue();

            List<List<byte[]>> messages = subscriber.receive(3);
            assertThat(messages.get(1).subList(0, 2)).containsExactly("mooncake".getBytes(UTF_8), Frames.sequence(1));
            assertThat(KvBatch.scan(messages.get(0).get(2)).decode())
                    .containsExactly(new BlockStoreEvent("a", NODE), new BlockStoreEvent("b", NODE, info));
            assertThat(HexFormat.of().formatHex(messages.get(2).get(2))).endsWith("9192ab54656d706572617475726507");
            KvEventStats stats = system.stats();
            assertThat(stats.createdByType()).isEqualTo(Map.of("BlockStoreEvent", 3L, "Temperature", 1L));
            assertThat(stats.sentBatches()).isEqualTo(3);
            assertThat(stats.eventsPerBatch()).isEqualTo(4 / 3.0);
            assertThat(stats.successRate()).isEqualTo(1);
        }
    }

    @Test
    void shouldRefuseRatherThanBlockWhenTheQueueIsFullAndDrainAtShutdown() {
        KvEventSystem system = new KvEventSystem(
                ON.with(PublisherSettings.QUEUE_SIZE, 3).with(PublisherSettings.SEND_INTERVAL_MS, 1000));
        PeerSocket subscriber = subscribe(system);
        List<CompletableFuture<Boolean>> results = IntStream.range(0, 4)
                .mapToObj(i -> system.store("key" + i, NODE))
                .toList();
        assertThat(system.stats().queueDepth()).isEqualTo(3);

        system.shutdown();

        assertThat(results).map(result -> result.getNow(null)).containsExactly(true, true, true, false);
        assertThat(KvBatch.scan(subscriber.receive().get(2)).events())
                .as("the interval lets them share a batch")
                .hasSize(3);
        assertThat(system.isRunning()).isFalse();
        assertThat(system.removeAll().join()).isFalse();
        assertThat(system.stats().refusedEvents()).isEqualTo(2);
    }

    @Test
    void shouldFillBatchesAcrossCallsAndKeepTheirEventsInOrder() {
        PublisherSettings settings =
                ON.with(PublisherSettings.MAX_BATCH_SIZE, 4).with(PublisherSettings.SEND_INTERVAL_MS, 1000);
        List<KvCacheEvent> events = IntStream.range(0, 13)
                .<KvCacheEvent>mapToObj(i -> new BlockStoreEvent("key" + i, NODE))
                .toList();
        try (KvEventSystem system = new KvEventSystem(settings)) {
            PeerSocket subscriber = subscribe(system);

            List<CompletableFuture<Boolean>> results = List.of(
                    system.publishAll(events.subList(0, 1)),
                    system.publishAll(events.subList(1, 10)),
                    system.publishAll(events.subList(10, 13)));

            assertThat(subscriber.receive(4))
                    .map(message -> KvBatch.scan(message.get(2)).decode())
                    .containsExactly(
                            events.subList(0, 4), events.subList(4, 8), events.subList(8, 12), events.subList(12, 13));
            assertThat(results).map(CompletableFuture::join).containsOnly(true);
            assertThat(system.stats().createdByType()).isEqualTo(Map.of("BlockStoreEvent", 13L));
        }
    }

    @Test
    void shouldDoNothingUnlessSwitchedOn() {
        try (KvEventSystem system = new KvEventSystem(PublisherSettings.defaults())) {
            assertThat(system.isRunning()).isFalse();
            assertThat(system.removeAll().join()).isFalse();
            assertThat(system.stats().endpoint()).isNull();
        }
    }

    @Test
    void shouldNameABadEventOrSetting() {
        try (KvEventSystem system = new KvEventSystem(ON)) {
            assertThatThrownBy(() -> system.publish(new Temperature(-1))).hasMessageContaining("cut short");
            assertThat(system.publish(new Temperature(1)).join()).isTrue();
        }
        assertThatThrownBy(() -> ON.with(PublisherSettings.MAX_BATCH_SIZE, 0))
                .hasMessageStartingWith("kv_event_publisher_max_batch_size: \"0\" is not an integer from 1");
        assertThatThrownBy(() -> ON.with(PublisherSettings.TOPIC, "t".repeat(256)))
                .hasMessageContaining("over the limit of 255");
        assertThatThrownBy(() -> ON.with(PublisherSettings.ENDPOINT, "udp://x"))
                .hasMessageContaining("tcp://HOST:PORT or ipc://PATH");
    }

    @Test
    void shouldTakeAHighWaterMarkOfZeroButKeepTheLimitOnBytes() {
        try (KvEventSystem system = new KvEventSystem(ON.with(PublisherSettings.HWM, 0))) {
            assertThat(system.publish(new Temperature(1)).join()).isTrue();
        }
        assertThatThrownBy(() -> ON.with(PublisherSettings.HWM_BYTES, 0))
                .hasMessageStartingWith("kv_event_publisher_hwm_bytes: \"0\" is not an integer from 1");
    }

    @Test
    void shouldTakeTheNextPortOnlyIfAllowedAndReportIt() {
        int port = FreePorts.run(2);
        PublisherSettings settings =
                ON.with(PublisherSettings.ENDPOINT, libzmq.open("PUB").bind("tcp://127.0.0.1:" + port));

        assertThatThrownBy(() -> new KvEventSystem(settings.with(PublisherSettings.AUTO_PORT, false)))
                .hasMessageContaining("in use");
        try (KvEventSystem system = new KvEventSystem(settings)) {
            assertThat(system.stats().endpoint()).isEqualTo("tcp://127.0.0.1:" + (port + 1));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"classic", "topic", "payload-marker"})
    void shouldReplayItsBufferOverAUnixSocketInEachDialect(String dialect, @TempDir Path folder) {
        PublisherSettings settings = ON.with(PublisherSettings.REPLAY_ENDPOINT, "ipc://" + folder.resolve("replay"))
                .with(PublisherSettings.REPLAY_DIALECT, dialect)
                .with(PublisherSettings.REPLAY_BUFFER_SIZE, 2);
        try (KvEventSystem system = new KvEventSystem(settings)) {
            IntStream.range(0, 3).forEach(i -> system.removeAll().join());
            PeerSocket dealer = libzmq.open("DEALER").connect(system.stats().replayEndpoint());

            List<List<byte[]>> replies = dealer.send("junk".getBytes(UTF_8))
                    .send(EMPTY, Frames.sequence(0))
                    .receive(3);

            byte[] payload = replies.get(0).get(replies.get(0).size() - 1);
            byte[] one = Frames.sequence(1);
            assertThat(replies.get(0))
                    .containsExactlyElementsOf(
                            dialect.equals("topic")
                                    ? List.of(EMPTY, "mooncake".getBytes(UTF_8), one, payload)
                                    : List.of(EMPTY, one, payload));
            assertThat(replies.get(2))
                    .containsExactlyElementsOf(
                            switch (dialect) {
                                case "classic" -> List.of(EMPTY, FF, EMPTY);
                                case "topic" -> List.of(EMPTY, EMPTY, FF, EMPTY);
                                default -> List.of(EMPTY, EMPTY, FF);
                            });
            byte[] client = "me".getBytes(UTF_8);
            assertThat(dealer.send(client, EMPTY, Frames.sequence(3)).receive())
                    .as("the guide's form")
                    .containsExactly(client, EMPTY, FF, FF);
            assertThat(system.stats().replayRequests()).isEqualTo(2);
        }
        assertThat(folder.resolve("replay")).doesNotExist();
    }

    private PeerSocket subscribe(KvEventSystem system) {
        PeerSocket subscriber =
                libzmq.open("SUB").subscribe("mooncake").connect(system.stats().endpoint());
        system.firstSubscriber().join();
        return subscriber;
    }
}
