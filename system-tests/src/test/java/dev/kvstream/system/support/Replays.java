package dev.kvstream.system.support;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.protocol.wire.ReplayReply;
import dev.kvstream.testkit.Libzmq;
import dev.kvstream.testkit.PeerSocket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/** ZMQ replay requests, made with libzmq. */
public final class Replays {
    public static final byte[] EMPTY = new byte[0];
    public static final byte[] END = Frames.sequence(Frames.END);

    private Replays() {}

    /** Reads replies up to the end marker, which is left out. */
    public static List<ReplayReply> untilEnd(PeerSocket dealer) {
        List<ReplayReply> replies = new ArrayList<>();
        while (replies.isEmpty() || !replies.get(replies.size() - 1).isEnd()) {
            List<List<byte[]>> more = dealer.poll(1000, Duration.ofSeconds(60));
            assertThat(more).as("replies after %d", replies.size()).isNotEmpty();
            more.forEach(frames -> replies.add(ReplayReply.parse(frames)));
        }
        return replies.subList(0, replies.size() - 1);
    }

    /** A stream from the main replay socket, in the words of {@link Events#describe}. */
    public static List<String> of(Libzmq libzmq, Stack stack, String stream, long start) {
        try (PeerSocket dealer = libzmq.open("DEALER").connect(stack.replayEndpoint())) {
            return untilEnd(dealer.send(EMPTY, Frames.sequence(start), stream.getBytes(UTF_8))).stream()
                    .map(reply -> reply.sequence() + ":"
                            + ((BlockUpdateEvent) KvBatch.scan(reply.payload())
                                            .decode()
                                            .get(0))
                                    .mooncakeKey())
                    .toList();
        }
    }

    /** Publishes to the stream until the subscriber has a batch of it, and reads up to the last of those. */
    public static void awaitJoined(PeerSocket subscriber, Api api, String stream) {
        AtomicLong last = new AtomicLong();
        List<List<byte[]>> got = eventually()
                .until(
                        () -> {
                            last.set(api.publish(stream, "{\"type\":\"RemoveAllEvent\"}")
                                    .json()
                                    .get("last_sequence")
                                    .asLong());
                            return subscriber.poll(100, Duration.ofMillis(100));
                        },
                        messages -> !messages.isEmpty());
        List<byte[]> message = got.get(got.size() - 1);
        while (Frames.readSequence(message.get(1)) < last.get()) {
            message = subscriber.receive();
        }
    }
}
