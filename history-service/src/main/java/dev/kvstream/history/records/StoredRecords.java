package dev.kvstream.history.records;

import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.PageCollector;
import dev.kvstream.history.store.RecordPage;
import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.RecordTable;
import dev.kvstream.history.store.SegmentTable;
import dev.kvstream.log.frame.Frame;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** A partition's records, wherever the store has them. */
public final class StoredRecords {

    private final RecordTable singles;
    private final SegmentTable segments;
    private final SegmentReader segmentReader;

    public StoredRecords(HistoryStore store, int partition) {
        this.singles = store.records(partition);
        this.segments = store.segments(partition);
        this.segmentReader = new SegmentReader(segments);
    }

    /** The records must be in order. The retention is that of each stream that has one of its own. */
    public void put(long epochStart, List<Frame> records, Map<String, Integer> retention) {
        List<Frame> alone = new ArrayList<>();
        List<Frame> together = new ArrayList<>();
        records.forEach(record -> (SegmentPacker.takes(record) ? together : alone).add(record));
        if (!together.isEmpty()) {
            segments.put(SegmentPacker.pack(epochStart, together, retention));
        }
        if (!alone.isEmpty()) {
            singles.put(epochStart, alone);
        }
    }

    /** Each query reads only as far as those before it came, and the page ends where the shortest of them did. */
    public RecordPage read(RecordRange range) {
        NavigableMap<Long, Frame> found = new TreeMap<>();
        long through = range.throughSeqno();
        for (Set<String> channels : RecordRange.inGroups(range.channels())) {
            for (Function<RecordRange, RecordPage> table :
                    List.<Function<RecordRange, RecordPage>>of(segmentReader::read, singles::read)) {
                RecordPage page = table.apply(range.narrowed(through, channels));
                page.frames().forEach(frame -> found.put(frame.seqno(), frame));
                through = page.throughSeqno();
            }
        }
        return PageCollector.collect(
                range.narrowed(through, range.channels()),
                found.headMap(through, true).values().iterator());
    }

    /** Deletes what earlier epochs stored and never committed, under the seqnos of the epoch that starts there. */
    public void deleteSuperseded(long epochStart) {
        segments.deleteSuperseded(epochStart);
        singles.deleteSuperseded(epochStart);
    }

    public boolean hasAny(String channel) {
        return singles.firstOf(channel).isPresent()
                || segments.findBySeqno(channel, Long.MAX_VALUE).isPresent();
    }

    /** The seqno of the last record that is older than that. */
    public OptionalLong lastOlderThan(long timeNanos) {
        return LongStream.concat(
                        singles.lastOlderThan(timeNanos).stream(),
                        segmentReader.lastOlderThan(timeNanos).stream().mapToLong(Frame::seqno))
                .max();
    }

    /** The stream's last batch with that sequence or a lower one. It may lack its payload. */
    public Optional<Frame> lastBatchAtMost(String stream, long sequence) {
        return Stream.concat(
                        singles.lastBatchAtMost(stream, sequence).stream(),
                        segmentReader.lastBatchAtMost(stream, sequence).stream())
                .max(Comparator.comparingLong(Frame::seqno));
    }

    /** How many records one channel has in a range without gaps. Its batches in segments are counted by their sequences. */
    public long count(RecordRange range) {
        String channel = range.channels().iterator().next();
        List<Frame> first = segmentReader
                .read(RecordRange.firstOf(channel, range.afterSeqno(), range.throughSeqno()))
                .frames();
        Optional<Frame> last = first.isEmpty() ? Optional.empty() : segmentReader.lastOf(channel, range.throughSeqno());
        return singles.count(range)
                + last.map(batch -> batch.sequence() - first.get(0).sequence() + 1)
                        .orElse(0L);
    }
}
