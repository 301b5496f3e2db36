package dev.kvstream.zmq.live;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerSocket;
import dev.kvstream.zmq.StalledIoThread;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.publish.MooncakeSettings;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(60)
class SubscriberQueuesTest {
    private static final byte[] EMPTY = new byte[0];
    private static final long LAST = 1000;

    /** Each message counts for 400 bytes more than its payload. A mark of 0 leaves only the limit on bytes. */
    @ParameterizedTest
    @CsvSource({"150, 9600, 100", "150, 19600, 50", "150, 600, 150", "0, 9600, 100", "0, 600, 200"})
    void shouldQueueAsManyMessagesAsFitBothLimits(int mark, int payloadBytes, int kept) throws Exception {
        QueueLimit limit = MooncakeSettings.defaults()
                .with(MooncakeSettings.HWM, mark)
                .with(MooncakeSettings.HWM_BYTES, 1_000_000)
                .highWaterMark();
        try (Libzmq libzmq = new Libzmq();
                Zmq zmq = new Zmq(new EventLoop("test"))) {
            CompletableFuture<Void> subscribed = new CompletableFuture<>();
            Endpoint endpoint = Endpoint.parse("endpoint", "tcp://127.0.0.1:0");
            LivePublisher publisher = zmq.loop().call(() -> LivePublisher.bind(zmq, endpoint, false, limit));
            zmq.loop().runAndWait(() -> publisher.onSubscription(() -> subscribed.complete(null)));
            PeerSocket subscriber = libzmq.open("SUB")
                    .subscribe("")
                    .connect(publisher.endpoint().toString());
            subscribed.get();

            try (StalledIoThread unused = new StalledIoThread(zmq)) {
                zmq.loop()
                        .runAndWait(() -> LongStream.range(0, 200)
                                .forEach(i -> publisher.send(EMPTY, i, new byte[payloadBytes])));
            }

            List<Long> received = new ArrayList<>();
            await().atMost(Duration.ofSeconds(30)).until(() -> {
                zmq.loop().runAndWait(() -> publisher.send(EMPTY, LAST, EMPTY));
                subscriber
                        .poll(1000, Duration.ofMillis(10))
                        .forEach(message -> received.add(Frames.readSequence(message.get(1))));
                return received.contains(LAST);
            });
            assertThat(received.subList(0, received.indexOf(LAST)))
                    .isEqualTo(LongStream.range(0, kept).boxed().toList());
        }
    }
}
