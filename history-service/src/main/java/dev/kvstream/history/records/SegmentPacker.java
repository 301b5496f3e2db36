package dev.kvstream.history.records;

import dev.kvstream.history.store.Segment;
import dev.kvstream.log.frame.Frame;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Cuts an append's batches into segments, each of one block of seqnos and of one retention, so that it expires whole. */
final class SegmentPacker {
    private static final int SEGMENT_BYTES = 1 << 20;

    /** A MongoDB document has at most 16 MiB, so a larger batch is stored alone, in pieces. */
    private static final int MAX_FRAME_BYTES = 8 << 20;

    private SegmentPacker() {}

    static boolean takes(Frame record) {
        return record.isBatch() && record.encodedLength() <= MAX_FRAME_BYTES;
    }

    static List<Segment> pack(long epochStart, List<Frame> batches, Map<String, Integer> retention) {
        List<Segment> segments = new ArrayList<>();
        for (int next = 0; next < batches.size(); ) {
            long blockEnd = Segment.blockEnd(batches.get(next).seqno());
            Map<Integer, List<Frame>> byRetention = new LinkedHashMap<>();
            for (; next < batches.size() && batches.get(next).seqno() <= blockEnd; next++) {
                Frame batch = batches.get(next);
                byRetention
                        .computeIfAbsent(retention.getOrDefault(batch.stream(), 0), seconds -> new ArrayList<>())
                        .add(batch);
            }
            for (List<Frame> group : byRetention.values()) {
                cutBySize(group)
                        .forEach(frames -> segments.add(Segment.of(epochStart, byRetention.size() == 1, frames)));
            }
        }
        return segments;
    }

    private static List<List<Frame>> cutBySize(List<Frame> frames) {
        List<List<Frame>> runs = new ArrayList<>();
        int start = 0;
        long bytes = 0;
        for (int i = 0; i < frames.size(); i++) {
            if (i > start && bytes + frames.get(i).encodedLength() > SEGMENT_BYTES) {
                runs.add(frames.subList(start, i));
                start = i;
                bytes = 0;
            }
            bytes += frames.get(i).encodedLength();
        }
        runs.add(frames.subList(start, frames.size()));
        return runs;
    }
}
