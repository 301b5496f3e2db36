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
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.LongConsumer;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** A partition's records, wherever the store has them. */
public final class StoredRecords {
    /** MongoDB merges the index ranges of up to 200 values in order. Past that, it reads them all to their ends and sorts. */
    private static final int CHANNELS_PER_QUERY = 128;

    private static final int SEQNOS_PER_DELETE = 16_384;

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
        for (Set<String> channels : inGroups(range.channels())) {
            for (Function<RecordRange, RecordPage> table :
                    List.<Function<RecordRange, RecordPage>>of(singles::read, segmentReader::read)) {
                RecordPage page = table.apply(range.narrowed(through, channels));
                page.frames().forEach(frame -> found.put(frame.seqno(), frame));
                through = page.throughSeqno();
            }
        }
        return PageCollector.collect(
                range.narrowed(through, range.channels()),
                found.headMap(through, true).values().iterator());
    }

    /** At least those that have records; see {@link Channels}. */
    public Set<String> channels() {
        Set<String> channels = new TreeSet<>(singles.channels());
        channels.addAll(segments.streams());
        return channels;
    }

    /** The channel's oldest record. It may lack its payload, as may those that the following methods give. */
    public Optional<Frame> firstOf(String channel) {
        return Stream.concat(
                        singles.firstOf(channel).stream(),
                        segmentReader.read(RecordRange.firstOf(channel, 0, Long.MAX_VALUE)).frames().stream())
                .min(Comparator.comparingLong(Frame::seqno));
    }

    public Optional<Frame> lastOf(String channel, long throughSeqno) {
        return later(singles.lastOf(channel, throughSeqno), segmentReader.lastOf(channel, throughSeqno));
    }

    /** The seqno of the last record that is older than that. */
    public OptionalLong lastOlderThan(long timeNanos) {
        return LongStream.concat(
                        singles.lastOlderThan(timeNanos).stream(),
                        segmentReader.lastOlderThan(timeNanos).stream().mapToLong(Frame::seqno))
                .max();
    }

    /** The stream's last batch with that sequence or a lower one. */
    public Optional<Frame> lastBatchAtMost(String stream, long sequence) {
        return later(singles.lastBatchAtMost(stream, sequence), segmentReader.lastBatchAtMost(stream, sequence));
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

    /** Deletes each channel's records up to its seqno, and reports how many as it goes. It may leave some for next time. */
    public void delete(Map<String, Long> throughSeqnos, LongConsumer deleted, BooleanSupplier stopping) {
        throughSeqnos.forEach((channel, through) -> {
            for (Frame first = singles.firstOf(channel).orElse(null);
                    first != null && first.seqno() <= through && !stopping.getAsBoolean();
                    first = singles.firstOf(channel).orElse(null)) {
                deleted.accept(singles.delete(channel, Math.min(through, first.seqno() + SEQNOS_PER_DELETE)));
            }
        });
        new SegmentDeletion(segments, throughSeqnos, deleted).run(stopping);
    }

    private static Optional<Frame> later(Optional<Frame> one, Optional<Frame> other) {
        return Stream.concat(one.stream(), other.stream()).max(Comparator.comparingLong(Frame::seqno));
    }

    /** No channels, which means all, are one group. */
    private static List<Set<String>> inGroups(Set<String> channels) {
        List<Set<String>> groups = new ArrayList<>(List.of(new HashSet<>()));
        for (String channel : channels) {
            if (groups.get(groups.size() - 1).size() == CHANNELS_PER_QUERY) {
                groups.add(new HashSet<>());
            }
            groups.get(groups.size() - 1).add(channel);
        }
        return groups;
    }
}
