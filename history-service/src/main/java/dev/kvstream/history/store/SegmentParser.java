package dev.kvstream.history.store;

import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuffer;
import dev.kvstream.protocol.Names;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Builds a {@link Segment} from the values that a store holds, and checks what its readers take for granted. */
public final class SegmentParser {
    private final long firstSeqno;
    private final long lastSeqno;
    private final Map<String, List<Frame>> parts = new HashMap<>();

    public SegmentParser(long firstSeqno, long lastSeqno) {
        this.firstSeqno = firstSeqno;
        this.lastSeqno = lastSeqno;
    }

    /** The exception for a segment that cannot be read. Its message tells an operator which segment that is. */
    public static IllegalStateException damageAt(long firstSeqno, String cause) {
        return new IllegalStateException(
                "The stored segment that starts at seqno " + firstSeqno + " is damaged: " + cause);
    }

    /** Adds one stream's frames, which are null if the store lacks them. Throws {@link IllegalStateException} if they are not sound. */
    public void addPart(String stream, byte @Nullable [] encoded) {
        List<Frame> frames;
        try {
            frames = encoded == null ? List.of() : FrameBuffer.parse(ByteBuffer.wrap(encoded));
        } catch (IllegalArgumentException e) {
            throw damage(stream, "cannot be read. " + e.getMessage());
        }
        if (frames.isEmpty() || parts.put(stream, frames) != null) {
            throw damage(stream, "is missing, or is there twice");
        }
        long previous = firstSeqno - 1;
        for (Frame frame : frames) {
            if (!frame.stream().equals(stream)) {
                throw damage(stream, "has a record of another stream");
            }
            if (frame.seqno() <= previous || frame.seqno() > lastSeqno) {
                throw damage(stream, "has the seqno " + frame.seqno() + " out of order");
            }
            previous = frame.seqno();
        }
    }

    /** Throws {@link IllegalStateException} unless the segment has a part, and lies within one block of seqnos. */
    public Segment finish(long epochStart, boolean exhaustive) {
        if (parts.isEmpty() || Segment.blockStart(firstSeqno) != Segment.blockStart(lastSeqno)) {
            throw damageAt(firstSeqno, parts.isEmpty() ? "it has no records" : "it ends at the seqno " + lastSeqno);
        }
        return new Segment(epochStart, firstSeqno, lastSeqno, exhaustive, parts);
    }

    private IllegalStateException damage(String stream, String fault) {
        return damageAt(firstSeqno, "the part of " + Names.quote(stream) + " " + fault);
    }
}
