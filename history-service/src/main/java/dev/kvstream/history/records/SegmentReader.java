package dev.kvstream.history.records;

import dev.kvstream.history.store.PageCollector;
import dev.kvstream.history.store.RecordPage;
import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.Segment;
import dev.kvstream.history.store.SegmentTable;
import dev.kvstream.log.frame.Frame;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;

/** Finds batches in segments. */
final class SegmentReader {
    private final SegmentTable table;

    SegmentReader(SegmentTable table) {
        this.table = table;
    }

    /** The page ends with a segment once it is half full, so that the next page does not fetch that segment again. */
    RecordPage read(RecordRange range) {
        Merge merge = new Merge(range);
        table.scan(range, merge::add);
        long through = merge.isEnough() ? merge.settledSeqno : range.throughSeqno();
        merge.settle(through);
        return PageCollector.collect(range.narrowed(through, range.channels()), merge.settled.iterator());
    }

    Optional<Frame> lastOf(String stream, long throughSeqno) {
        return last(table.findBySeqno(stream, throughSeqno), Set.of(stream), frame -> frame.seqno() <= throughSeqno);
    }

    Optional<Frame> lastOlderThan(long timeNanos) {
        return last(table.findByTime(timeNanos), Set.of(), frame -> frame.timeNanos() < timeNanos);
    }

    Optional<Frame> lastBatchAtMost(String stream, long sequence) {
        return last(table.findBySequence(stream, sequence), Set.of(stream), frame -> frame.sequence() <= sequence);
    }

    /**
     * The last frame that passes a test which, once failed, stays so. The table has found one that passes, and the last is
     * in the same block.
     */
    private Optional<Frame> last(OptionalLong passing, Set<String> streams, Predicate<Frame> test) {
        if (passing.isEmpty()) {
            return Optional.empty();
        }
        List<Frame> passed = new ArrayList<>();
        long start = passing.getAsLong();
        table.scan(new RecordRange(start - 1, Segment.blockEnd(start), 0, streams, 1, 0), segment -> {
            List<Frame> frames = segment.frames();
            frames.stream().filter(test).reduce((earlier, later) -> later).ifPresent(passed::add);
            return !segment.exhaustive() || test.test(frames.get(frames.size() - 1));
        });
        return passed.stream().max(Comparator.comparingLong(Frame::seqno));
    }

    /** Puts the frames of segments that come in order of first seqno into one order, each frame once. */
    private static final class Merge {
        /** All the frames up to {@link #settledSeqno}. */
        final List<Frame> settled = new ArrayList<>();

        long settledSeqno;

        private final RecordRange range;
        private final NavigableMap<Long, Frame> later = new TreeMap<>();
        private long settledBytes;

        Merge(RecordRange range) {
            this.range = range;
            this.settledSeqno = range.afterSeqno();
        }

        /** Returns whether more is wanted. */
        boolean add(Segment segment) {
            for (List<Frame> part : segment.parts().values()) {
                for (Frame frame : part) {
                    if (frame.seqno() > settledSeqno && frame.seqno() <= range.throughSeqno()) {
                        later.put(frame.seqno(), frame);
                    }
                }
            }
            // No later segment has a frame before this one's first, nor a new one within an exhaustive segment.
            settle(Math.min(
                    range.throughSeqno(), segment.exhaustive() ? segment.lastSeqno() : segment.firstSeqno() - 1));
            return !isEnough() && settledSeqno < range.throughSeqno();
        }

        boolean isEnough() {
            return !settled.isEmpty() && (settled.size() >= range.maxRecords() || settledBytes >= range.maxBytes() / 2);
        }

        void settle(long throughSeqno) {
            while (!later.isEmpty() && later.firstKey() <= throughSeqno) {
                Frame frame = later.pollFirstEntry().getValue();
                settled.add(frame);
                settledBytes += frame.payloadLength();
            }
            settledSeqno = Math.max(settledSeqno, throughSeqno);
        }
    }
}
