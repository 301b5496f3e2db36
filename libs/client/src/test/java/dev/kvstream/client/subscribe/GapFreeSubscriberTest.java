package dev.kvstream.client.subscribe;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerEngine;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(60)
class GapFreeSubscriberTest {
    private final Libzmq libzmq = new Libzmq();
    private final List<String> seen = new CopyOnWriteArrayList<>();

    @AfterEach
    void stopPeer() {
        libzmq.close();
    }

    @ParameterizedTest
    @ValueSource(strings = {"classic", "topic", "payload-marker"})
    void shouldJoinReplayAndLiveFromAServerThatDropsReplies(String dialect) {
        PeerEngine engine =
                new PeerEngine(libzmq, FreePorts.endpoint()).withReplay(FreePorts.endpoint(), dialect, 5, 2);
        LongStream.range(0, 7).forEach(i -> engine.lose(i, payload(i)));

        try (GapFreeSubscriber subscriber = GapFreeSubscriber.to(engine.endpoint())
                .replay(engine.replayEndpoint())
                .start(this::note)) {
            awaitSeen("gap 0-1", "2", "3", "4", "5", "6");
            engine.awaitSubscriber().lose(7, payload(7));
            engine.publish(8, payload(8));

            awaitSeen("gap 0-1", "2", "3", "4", "5", "6", "7", "8");
        }
    }

    @Test
    void shouldCompareTheWholeTopicAndStartWhereAsked() {
        PeerEngine engine = new PeerEngine(libzmq, FreePorts.endpoint());
        try (GapFreeSubscriber subscriber =
                GapFreeSubscriber.to(engine.endpoint()).stream("a").fromLatest().start(this::note)) {
            engine.awaitSubscriber().sendRaw("ab".getBytes(UTF_8), Frames.sequence(1), payload(1));
            engine.sendRaw("a".getBytes(UTF_8), Frames.sequence(40), payload(40));
            engine.sendRaw("a".getBytes(UTF_8), Frames.sequence(0), payload(0));

            awaitSeen("40", "restart", "0");
        }
    }

    @Test
    void shouldStopRatherThanSkipABatchThatTheCallbackDidNotTake() {
        PeerEngine engine = new PeerEngine(libzmq, FreePorts.endpoint());
        GapFreeSubscriber subscriber = GapFreeSubscriber.to(engine.endpoint()).start(delivery -> {
            note(delivery);
            throw new IllegalStateException("cannot take it");
        });

        engine.awaitSubscriber().publish(0, payload(0));
        engine.publish(1, payload(1));

        assertThatThrownBy(() -> subscriber.ended().join()).hasRootCauseMessage("cannot take it");
        assertThat(seen).containsExactly("0");
    }

    private void awaitSeen(String... expected) {
        await().atMost(Duration.ofSeconds(30))
                .untilAsserted(() -> assertThat(seen).containsExactly(expected));
    }

    private void note(Delivery delivery) {
        if (delivery instanceof Delivery.Batch batch) {
            seen.add(((BlockUpdateEvent) batch.batch().decode().get(0)).mooncakeKey());
        } else {
            seen.add(
                    delivery instanceof Delivery.Gap gap
                            ? "gap " + gap.firstSequence() + "-" + gap.lastSequence()
                            : "restart");
        }
    }

    private static byte[] payload(long sequence) {
        return BatchWriter.batch(1.5, List.of(new BlockUpdateEvent(Long.toString(sequence), List.of())));
    }
}
