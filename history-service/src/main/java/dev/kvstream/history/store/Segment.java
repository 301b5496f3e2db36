package dev.kvstream.history.store;

import dev.kvstream.log.frame.Frame;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Batches that are stored together, as their frames. A segment keeps each stream's frames as one <i>part</i>, so that a
 * reader of some streams is sent only theirs.
 *
 * <p>Segments may overlap: those of different retentions interleave, and an append that was repeated leaves copies. None
 * crosses from one <i>block</i> of seqnos into the next, so all that can hold a seqno start within its block.
 *
 * @param epochStart the first seqno of the epoch that wrote it
 * @param exhaustive whether it was given all the batches, of those that go in segments, from its first seqno to its last
 * @param parts each stream's frames in order; when it is read for some streams, only those streams'
 */
public record Segment(
        long epochStart, long firstSeqno, long lastSeqno, boolean exhaustive, Map<String, List<Frame>> parts) {
    /** It is part of the stored format. */
    private static final int BLOCK_SEQNOS = 256;

    /** There must be at least one frame, and they must be in order. */
    public static Segment of(long epochStart, boolean exhaustive, List<Frame> frames) {
        Map<String, List<Frame>> parts = new LinkedHashMap<>();
        frames.forEach(frame -> parts.computeIfAbsent(frame.stream(), stream -> new ArrayList<>())
                .add(frame));
        return new Segment(
                epochStart, frames.get(0).seqno(), frames.get(frames.size() - 1).seqno(), exhaustive, parts);
    }

    /** The first seqno of the block that has this one. */
    public static long blockStart(long seqno) {
        return (seqno - 1) / BLOCK_SEQNOS * BLOCK_SEQNOS + 1;
    }

    public static long blockEnd(long seqno) {
        return blockStart(seqno) + BLOCK_SEQNOS - 1;
    }

    /** In order of seqno. */
    public List<Frame> frames() {
        List<Frame> frames = new ArrayList<>();
        parts.values().forEach(frames::addAll);
        frames.sort(Comparator.comparingLong(Frame::seqno));
        return frames;
    }

    /** The time of the oldest frame. */
    public long timeNanos() {
        return parts.values().stream()
                .mapToLong(part -> part.get(0).timeNanos())
                .min()
                .orElseThrow();
    }

    public int count() {
        return parts.values().stream().mapToInt(List::size).sum();
    }
}
