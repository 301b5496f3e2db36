package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuffer;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/** Frames are either refused, or can be read whole and written again. */
class FrameFuzzTest {
    static Stream<byte[]> fuzz() {
        return Stream.concat(Stream.of(Seeds.frames()), Seeds.frames().stream().map(List::of))
                .map(FrameBuffer::encode);
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] bytes) {
        // The frames lie inside a larger array, as they do in a gRPC message.
        byte[] surrounded = Seeds.joined(List.of(new byte[8], bytes, new byte[8]));
        Parsing.attempt(
                        bytes,
                        IllegalArgumentException.class,
                        () -> FrameBuffer.parse(ByteBuffer.wrap(surrounded, 8, bytes.length)))
                .ifPresent(frames -> {
                    assertArrayEquals(bytes, FrameBuffer.encode(frames));
                    frames.forEach(FrameFuzzTest::assertCopyable);
                });
    }

    private static void assertCopyable(Frame frame) {
        assertTrue(frame.payloadLength() >= 0 && frame.payloadLength() < frame.encodedLength());
        assertEquals(frame.payloadBuffer(), ByteBuffer.wrap(frame.payload()));
        Frame copy = frame.toBuilder().build();
        assertArrayEquals(frame.payload(), copy.payload());
        assertArrayEquals(frame.keyNotes(), copy.keyNotes());
        assertEquals(frame.scopeId(), copy.scopeId());
        assertEquals(frame.tokensWithheld(), copy.tokensWithheld());
        if (frame.tokensWithheld()) {
            assertArrayEquals(frame.tokenHashes(), copy.tokenHashes());
        }
        assertEquals(List.of(copy), FrameBuffer.parse(ByteBuffer.wrap(FrameBuffer.encode(List.of(copy)))));
    }
}
