package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.kvstream.protocol.system.SystemEvent;
import dev.kvstream.protocol.system.SystemFrame;
import java.nio.ByteBuffer;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/** A DCP system event is either refused, or encoded again to the same bytes. */
class SystemFrameFuzzTest {
    /** The decoder ignores the header's CAS field, and the encoder writes zeros there. */
    private static final int CAS_OFFSET = 16;

    static Stream<byte[]> fuzz() {
        return Stream.of(
                        new SystemEvent(SystemEvent.Kind.CREATE_COLLECTION, 2, 0, 8, "c", 60L),
                        new SystemEvent(SystemEvent.Kind.DROP_COLLECTION, 3, 0, 8, "", null),
                        new SystemEvent(SystemEvent.Kind.CREATE_SCOPE, 4, 9, 0, "s", null),
                        new SystemEvent(SystemEvent.Kind.DROP_SCOPE, 5, 9, 0, "", null))
                .map(event -> new SystemFrame(1, 2, 3, event).encode());
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] bytes) {
        Parsing.attempt(bytes, () -> SystemFrame.decode(bytes))
                .ifPresent(frame -> assertArrayEquals(
                        ByteBuffer.wrap(bytes.clone()).putLong(CAS_OFFSET, 0).array(), frame.encode()));
    }
}
