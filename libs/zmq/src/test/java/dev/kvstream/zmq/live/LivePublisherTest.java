package dev.kvstream.zmq.live;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerSocket;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class LivePublisherTest {
    private static final byte[] TOPIC = "topic".getBytes(UTF_8);

    @Test
    void shouldBoundAStalledSubscribersQueueInBytesAndStillServeTheOthers() throws InterruptedException {
        try (Libzmq libzmq = new Libzmq();
                Zmq zmq = new Zmq(new EventLoop("test"))) {
            Semaphore subscriptions = new Semaphore(0);
            LivePublisher publisher = zmq.loop()
                    .call(() -> LivePublisher.bind(
                            zmq,
                            Endpoint.parse("endpoint", "tcp://127.0.0.1:0"),
                            false,
                            new QueueLimit(100_000, 8 << 20)));
            zmq.loop().runAndWait(() -> publisher.onSubscription(subscriptions::release));
            PeerSocket stalled = libzmq.open("SUB", Map.of("RCVHWM", 1, "RCVBUF", 65_536))
                    .subscribe("")
                    .connect(publisher.endpoint().toString());
            PeerSocket prompt = libzmq.open("SUB")
                    .subscribe("")
                    .connect(publisher.endpoint().toString());
            assertThat(subscriptions.tryAcquire(2, 30, TimeUnit.SECONDS)).isTrue();

            for (int round = 0; round < 10; round++) {
                int first = round * 64;
                zmq.loop()
                        .runAndWait(() -> IntStream.range(first, first + 64)
                                .forEach(i -> publisher.send(TOPIC, i, new byte[64 << 10])));
                assertThat(Frames.readSequence(prompt.receive(64).get(63).get(1)))
                        .isEqualTo(first + 63);
            }

            List<Long> kept = new ArrayList<>();
            await().pollInterval(Duration.ofMillis(1))
                    .atMost(Duration.ofSeconds(30))
                    .until(() -> {
                        zmq.loop().runAndWait(() -> publisher.send(TOPIC, 1000, new byte[0]));
                        stalled.poll(1000, Duration.ofMillis(10))
                                .forEach(message -> kept.add(Frames.readSequence(message.get(1))));
                        return kept.contains(1000L);
                    });
            assertThat(kept.indexOf(1000L))
                    .as("8 MiB of the 40, and what the kernel holds")
                    .isBetween(120, 320);
        }
    }
}
