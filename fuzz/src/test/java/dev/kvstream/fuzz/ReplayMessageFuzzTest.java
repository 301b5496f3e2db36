package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.protocol.wire.Frames;
import dev.kvstream.protocol.wire.ReplayDialect;
import dev.kvstream.protocol.wire.ReplayReply;
import dev.kvstream.protocol.wire.ReplayRequest;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/** A replay socket's requests and replies. The input is a message's frames, each after its length in one byte. */
class ReplayMessageFuzzTest {
    private static final byte[] PAYLOAD = {1, 2, 3};

    static Stream<byte[]> fuzz() {
        ReplayRequest request = ReplayRequest.parse(ReplayRequest.frames(5, null));
        return Stream.of(
                        ReplayRequest.frames(0, null),
                        ReplayRequest.frames(5, "stream"),
                        request.batch(ReplayDialect.TOPIC, new byte[] {'t'}, 5, PAYLOAD),
                        request.end(ReplayDialect.PAYLOAD_MARKER))
                .map(frames -> Seeds.joined(frames.stream()
                        .flatMap(frame -> Stream.of(new byte[] {(byte) frame.length}, frame))
                        .toList()));
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] input) {
        List<byte[]> frames = new ArrayList<>();
        for (ByteBuffer in = ByteBuffer.wrap(input); in.hasRemaining(); ) {
            byte[] frame = new byte[Math.min(Byte.toUnsignedInt(in.get()), in.remaining())];
            in.get(frame);
            frames.add(frame);
        }
        Parsing.attempt(input, () -> ReplayRequest.parse(frames)).ifPresent(request -> {
            ReplayRequest again = ReplayRequest.parse(ReplayRequest.frames(request.start(), request.stream()));
            assertEquals(request.start(), again.start());
            assertEquals(request.stream(), again.stream());
            for (ReplayDialect dialect : ReplayDialect.values()) {
                assertEquals(
                        request.start(),
                        ReplayReply.parse(again.batch(dialect, PAYLOAD, request.start(), PAYLOAD))
                                .sequence());
                assertTrue(ReplayReply.parse(again.end(dialect)).isEnd());
            }
        });
        Parsing.attempt(input, () -> ReplayReply.parse(frames))
                .filter(reply -> !reply.isEnd())
                .ifPresent(reply -> {
                    assertTrue(reply.sequence() >= 0 && reply.sequence() < Long.MAX_VALUE);
                    assertArrayEquals(frames.get(frames.size() - 2), Frames.sequence(reply.sequence()));
                });
    }
}
