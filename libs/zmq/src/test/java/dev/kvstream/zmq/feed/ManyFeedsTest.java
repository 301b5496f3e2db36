package dev.kvstream.zmq.feed;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerEngine;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.AddressGuard;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** A restart under a large fleet, on real sockets: every feed asks for a replay at the same moment. */
class ManyFeedsTest {
    private static final int FEEDS = 1000;

    private final LongAdder batches = new LongAdder();
    private final LongAdder verified = new LongAdder();
    private final List<String> losses = new CopyOnWriteArrayList<>();

    @Test
    void shouldRepairAndVerifyEveryOne() {
        byte[] payload = BatchWriter.batch(1.5, List.of(new BlockUpdateEvent("key", List.of())));
        try (Libzmq libzmq = new Libzmq();
                Zmq zmq = new Zmq(new EventLoop("test-feeds"))) {
            PeerEngine engine = new PeerEngine(libzmq, FreePorts.endpoint()).withReplay(FreePorts.endpoint());
            LongStream.range(0, 3).forEach(sequence -> engine.lose(sequence, payload));
            FeedAddress address = new FeedAddress(
                    Endpoint.parse("live", engine.endpoint()),
                    Endpoint.parse("replay", engine.replayEndpoint()),
                    null,
                    null);
            FeedStart start =
                    FeedStart.resume(1, FeedStart.fingerprintOf(payload)).asUnverified(null);
            RepairLimits limits = RepairLimits.of(zmq.loop(), 1 << 20, Duration.ofSeconds(15));

            zmq.loop()
                    .call(() -> Stream.generate(
                                    () -> new DialledFeed(zmq, address, AddressGuard.ANY, start, limits, new Sink()))
                            .limit(FEEDS)
                            .toList());

            await().atMost(Duration.ofMinutes(2)).until(() -> verified.sum() >= FEEDS);
            assertThat(losses).isEmpty();
            assertThat(batches.sum()).isEqualTo(2L * FEEDS);
        }
    }

    private final class Sink implements FeedSink {
        private boolean counted;

        @Override
        public void onBatch(long sequence, KvBatch batch) {
            batches.increment();
        }

        @Override
        public void onGap(long firstSequence, long lastSequence, String cause) {
            losses.add(cause);
        }

        @Override
        public void onRestart() {
            losses.add("restart");
        }

        @Override
        public void onVerified() {
            verified.add(counted ? 0 : 1);
            counted = true;
        }
    }
}
