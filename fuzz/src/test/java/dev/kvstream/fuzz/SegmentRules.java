package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.kvstream.history.store.Segment;
import dev.kvstream.log.frame.Frame;

/** What history's readers and its sweeper take for granted of a segment, from either store. */
public final class SegmentRules {
    private SegmentRules() {}

    public static void assertSound(Segment segment) {
        assertFalse(segment.parts().isEmpty(), "A segment has a part");
        assertEquals(Segment.blockStart(segment.firstSeqno()), Segment.blockStart(segment.lastSeqno()));
        segment.parts().forEach((stream, frames) -> {
            assertFalse(frames.isEmpty(), "A part has a frame");
            long previous = segment.firstSeqno() - 1;
            for (Frame frame : frames) {
                assertEquals(stream, frame.stream(), "A reader of one stream is given no other stream's batch");
                assertTrue(frame.seqno() > previous && frame.seqno() <= segment.lastSeqno(), frame::toString);
                assertEquals(frame.payloadLength(), frame.payload().length);
                previous = frame.seqno();
            }
        });
    }
}
