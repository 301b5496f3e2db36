package dev.kvstream.bench.fleet;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.kvstream.protocol.wire.Frames;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.zeromq.SocketType;
import org.zeromq.ZContext;
import org.zeromq.ZMQ;

class EngineSocketTest {
    @Test
    void shouldSendNumberedPayloadsToAZmqSubscriber(@TempDir Path folder) throws IOException {
        byte[] bytes = new byte[100_000];
        new Random(1).nextBytes(bytes);
        try (FileChannel file = FileChannel.open(Files.write(folder.resolve("batches"), bytes));
                EngineSocket engine = new EngineSocket();
                ZContext context = new ZContext()) {
            ZMQ.Socket subscriber = context.createSocket(SocketType.SUB);
            subscriber.setReceiveTimeOut(10_000);
            subscriber.subscribe("");
            subscriber.connect(engine.endpoint());
            await().until(engine::hasSubscriber);

            engine.send(file, 0, 10);
            engine.send(file, 10, bytes.length);

            assertBatch(subscriber, 0, Arrays.copyOfRange(bytes, 0, 10));
            assertBatch(subscriber, 1, Arrays.copyOfRange(bytes, 10, bytes.length));
        }
    }

    private static void assertBatch(ZMQ.Socket subscriber, long sequence, byte[] payload) {
        assertThat(subscriber.recv()).isEmpty();
        assertThat(Frames.readSequence(subscriber.recv())).isEqualTo(sequence);
        assertThat(subscriber.recv()).isEqualTo(payload);
        assertThat(subscriber.hasReceiveMore()).isFalse();
    }
}
