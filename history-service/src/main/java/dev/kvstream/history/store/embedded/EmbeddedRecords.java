package dev.kvstream.history.store.embedded;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.PageCollector;
import dev.kvstream.log.Channels;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.LongPredicate;
import java.util.stream.LongStream;
import org.h2.mvstore.Cursor;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.type.LongDataType;
import org.h2.mvstore.type.StringDataType;

/** One partition's records. Payloads are apart, so that searches and sweeps do not read them. The caller holds the file's lock. */
final class EmbeddedRecords {
    /** CloudEvents are in the index under this name too, which no channel has. */
    private static final String CLOUD_EVENTS = ",cloud-events";

    /** Seqno to its epoch's first seqno, as a u64, and its LogRecord without the payload. */
    private final MVMap<Long, byte[]> outlines;

    private final MVMap<Long, byte[]> payloads;
    private final MVMap<String, Long> index;

    EmbeddedRecords(StoreFile file, int partition) {
        outlines = file.byNumber("outlines." + partition);
        payloads = file.byNumber("payloads." + partition);
        index = file.open("by-stream." + partition, StringDataType.INSTANCE, LongDataType.INSTANCE);
    }

    void put(long epochStart, LogRecord record) {
        long seqno = record.getSeqno();
        byte[] old = outlines.get(seqno);
        if (old != null && StoreFile.prefixOf(old) >= epochStart) {
            return;
        }
        if (old != null) {
            remove(seqno);
        }
        outlines.put(
                seqno,
                StoreFile.withPrefix(
                        epochStart, record.toBuilder().clearPayload().build()));
        payloads.put(seqno, record.getPayload().toByteArray());
        indexKeys(record).forEach(key -> index.put(key, seqno));
    }

    HistoryStore.Page read(HistoryStore.Range range) {
        return page(
                range,
                range.channels().isEmpty()
                        ? outlines.cursor(range.afterSeqno() + 1, range.throughSeqno(), false)
                        : seqnosOf(range.channels(), range));
    }

    HistoryStore.Page readCloudEvents(HistoryStore.Range range) {
        return page(range, seqnosOf(Set.of(CLOUD_EVENTS), range));
    }

    List<String> channels() {
        List<String> channels = new ArrayList<>();
        for (String key = index.firstKey();
                key != null;
                key = index.higherKey(StoreFile.keyOf(channels.get(channels.size() - 1), -1))) {
            channels.add(key.substring(0, key.indexOf('\0')));
        }
        channels.remove(CLOUD_EVENTS);
        return channels;
    }

    Optional<LogRecord> firstOf(String channel) {
        long first = rankAfter(channel, 0);
        return first < rankAfter(channel, Long.MAX_VALUE) ? Optional.of(outlineAt(first)) : Optional.empty();
    }

    Optional<LogRecord> lastOf(String channel, long throughSeqno) {
        long end = rankAfter(channel, throughSeqno);
        return end > rankAfter(channel, 0) ? Optional.of(outlineAt(end - 1)) : Optional.empty();
    }

    long count(String channel, long afterSeqno) {
        return rankAfter(channel, Long.MAX_VALUE) - rankAfter(channel, afterSeqno);
    }

    long delete(String channel, long throughSeqno) {
        long deleted = 0;
        for (Cursor<String, Long> keys =
                        index.cursor(StoreFile.keyOf(channel, 0), StoreFile.keyOf(channel, throughSeqno), false);
                keys.hasNext();
                deleted++) {
            keys.next();
            remove(keys.getValue());
        }
        return deleted;
    }

    OptionalLong lastOlderThan(long timeNanos) {
        long rank = firstRank(
                0, outlines.sizeAsLong(), at -> outline(outlines.getKey(at)).getTimeNanos() >= timeNanos);
        return rank == 0 ? OptionalLong.empty() : OptionalLong.of(outlines.getKey(rank - 1));
    }

    Optional<LogRecord> lastBatchAtMost(String stream, long sequence) {
        long first = rankAfter(stream, 0);
        long end = firstRank(
                first, rankAfter(stream, Long.MAX_VALUE), at -> outlineAt(at).getSequence() > sequence);
        return LongStream.iterate(end - 1, rank -> rank >= first, rank -> rank - 1)
                .mapToObj(this::outlineAt)
                .filter(record -> record.getType() == RecordType.RECORD_TYPE_BATCH)
                .findFirst();
    }

    private HistoryStore.Page page(HistoryStore.Range range, Iterator<Long> seqnos) {
        PageCollector page = new PageCollector(range);
        boolean more = true;
        while (more && seqnos.hasNext()) {
            long seqno = seqnos.next();
            more = page.offer(outline(seqno).toBuilder()
                    .setPayload(UnsafeByteOperations.unsafeWrap(requireNonNull(payloads.get(seqno))))
                    .build());
        }
        return page.page();
    }

    private Iterator<Long> seqnosOf(Set<String> channels, HistoryStore.Range range) {
        NavigableSet<Long> lowest = new TreeSet<>();
        for (String channel : channels) {
            Cursor<String, Long> keys = index.cursor(
                    StoreFile.keyOf(channel, range.afterSeqno() + 1),
                    StoreFile.keyOf(channel, range.throughSeqno()),
                    false);
            while (keys.hasNext()) {
                keys.next();
                lowest.add(keys.getValue());
                if (lowest.size() > range.maxRecords() && keys.getValue().equals(lowest.pollLast())) {
                    break;
                }
            }
        }
        return lowest.iterator();
    }

    private void remove(long seqno) {
        indexKeys(outline(seqno)).forEach(index::remove);
        outlines.remove(seqno);
        payloads.remove(seqno);
    }

    private static List<String> indexKeys(LogRecord record) {
        String key = StoreFile.keyOf(Channels.of(record), record.getSeqno());
        return record.getType() == RecordType.RECORD_TYPE_CLOUD_EVENT
                ? List.of(key, StoreFile.keyOf(CLOUD_EVENTS, record.getSeqno()))
                : List.of(key);
    }

    /** The place in the index of the channel's first key past that seqno, whether or not there is one. */
    private long rankAfter(String channel, long seqno) {
        return Math.abs(index.getKeyIndex(StoreFile.keyOf(channel, seqno)) + 1);
    }

    private LogRecord outlineAt(long rank) {
        return outline(requireNonNull(index.get(index.getKey(rank))));
    }

    private LogRecord outline(long seqno) {
        return Messages.parse(LogRecord.parser(), requireNonNull(outlines.get(seqno)), Long.BYTES);
    }

    /** The first rank in a range that passes a test that, once passed, stays so; the range's end if none does. */
    private static long firstRank(long from, long to, LongPredicate test) {
        long low = from;
        long high = to;
        while (low < high) {
            long middle = (low + high) >>> 1;
            if (test.test(middle)) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        return low;
    }
}
