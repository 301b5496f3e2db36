package dev.kvstream.history.store;

import dev.kvstream.log.frame.Frame;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Predicate;

/** A partition's {@link Segment}s. Any thread may call it. The rules for reading and expiring them are in its callers. */
public interface SegmentTable {
    /**
     * A stored segment without its payloads.
     *
     * @param lastFrames each stream's last frame, with only its seqno, time and sequence
     */
    record Outline(String id, List<Frame> lastFrames, int count) {}

    /** They are durable once the head has been swapped. One that is put twice is stored twice. */
    void put(List<Segment> segments);

    /**
     * Shows the visitor the segments that overlap the range and have any of its channels, in order of first seqno, until
     * it returns false. Each has only those channels' parts, which may reach beyond the range. The range's limits say how
     * much the visitor is likely to want.
     */
    void scan(RecordRange range, Predicate<Segment> visitor);

    /** At least those that have batches here. */
    List<String> streams();

    /** The first seqno of the last segment whose oldest frame is older than that. */
    OptionalLong findByTime(long timeNanos);

    /** The first seqno of a part in the last block in which one of the stream's parts starts at or before that seqno. */
    OptionalLong findBySeqno(String stream, long seqno);

    /** The first seqno of the stream's last part that starts with that sequence or a lower one. */
    OptionalLong findBySequence(String stream, long sequence);

    /** The lowest first seqno of any segment. */
    OptionalLong firstSeqno();

    /** The oldest segments in which any of the streams has a frame up to that seqno. */
    List<Outline> outlines(Set<String> streams, long throughSeqno, int limit);

    /** The whole segment; empty if it has changed or gone since the outline was read. */
    Optional<Segment> load(Outline segment);

    void delete(List<Outline> segments);

    /** Deletes the segments that earlier epochs left under the seqnos of the epoch that starts there. */
    void deleteSuperseded(long epochStart);

    /** Replaces a segment with what is left of it, and returns false if it has changed or gone meanwhile. */
    boolean replace(Outline segment, Segment rest);
}
