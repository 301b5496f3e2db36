package dev.kvstream.history.store;

import dev.kvstream.log.frame.Frame;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.function.Predicate;

/** A partition's {@link Segment}s. Any thread may call it. The rules for reading and expiring them are in its callers. */
public interface SegmentTable {
    /** A stored segment without its frames: the last seqno of each stream in it, and how many frames it has in all. */
    record Outline(String id, Map<String, Long> lastSeqnos, int count) {}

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

    /** A seqno in the last segment whose oldest frame is older than that. No frame up to that seqno is newer. */
    OptionalLong findByTime(long timeNanos);

    /** The first seqno of a part in the last block in which one of the stream's parts starts at or before that seqno. */
    OptionalLong findBySeqno(String stream, long seqno);

    /** The first seqno of the stream's last part that starts with that sequence or a lower one. */
    OptionalLong findBySequence(String stream, long sequence);

    /** The oldest segments that have a frame of the stream up to that seqno. */
    List<Outline> outlines(String stream, long throughSeqno, int limit);

    void delete(List<Outline> segments);

    /** Writes a segment again without some frames, and returns how many went: none if another change came between. */
    int trim(Outline segment, Predicate<Frame> deleted);
}
