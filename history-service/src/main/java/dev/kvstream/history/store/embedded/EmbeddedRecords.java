package dev.kvstream.history.store.embedded;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.StoredRecord;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.PageCollector;
import dev.kvstream.history.store.RecordPage;
import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.RecordTable;
import dev.kvstream.log.Channels;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuilder;
import dev.kvstream.log.frame.RecordType;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.LongStream;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.type.LongDataType;
import org.h2.mvstore.type.StringDataType;

/** One partition's records that are stored one by one. Payloads are apart, so that searches and sweeps do not read them. */
final class EmbeddedRecords implements RecordTable {
    /** CloudEvents are in the index under this name too, which no channel has. */
    private static final String CLOUD_EVENTS = ",cloud-events";

    private final StoreFile file;

    /** Seqno to its epoch's first seqno, as a u64, and its StoredRecord without the payload. */
    private final MVMap<Long, byte[]> outlines;

    private final MVMap<Long, byte[]> payloads;
    private final MVMap<String, Long> index;

    EmbeddedRecords(StoreFile file, int partition) {
        this.file = file;
        outlines = file.byNumber("outlines." + partition);
        payloads = file.byNumber("payloads." + partition);
        index = file.open("by-stream." + partition, StringDataType.INSTANCE, LongDataType.INSTANCE);
    }

    @Override
    public void put(long epochStart, List<Frame> records) {
        file.change(() -> records.forEach(record -> put(epochStart, record)));
    }

    @Override
    public RecordPage read(RecordRange range) {
        return file.reading(() -> page(range, range.channels()));
    }

    @Override
    public RecordPage readCloudEvents(RecordRange range) {
        return file.reading(() -> page(range, Set.of(CLOUD_EVENTS)));
    }

    @Override
    public List<String> channels() {
        List<String> channels = file.reading(() -> NameIndex.namesIn(index));
        channels.remove(CLOUD_EVENTS);
        return channels;
    }

    @Override
    public Optional<Frame> firstOf(String channel) {
        return file.reading(() -> {
            long first = rankAfter(channel, 0);
            return first < rankAfter(channel, Long.MAX_VALUE) ? Optional.of(outlineAt(first)) : Optional.empty();
        });
    }

    @Override
    public Optional<Frame> lastOf(String channel, long throughSeqno) {
        return file.reading(() -> {
            long end = rankAfter(channel, throughSeqno);
            return end > rankAfter(channel, 0) ? Optional.of(outlineAt(end - 1)) : Optional.empty();
        });
    }

    @Override
    public long count(RecordRange range) {
        long count = file.reading(() -> range.channels().stream()
                .mapToLong(channel -> rankAfter(channel, range.throughSeqno()) - rankAfter(channel, range.afterSeqno()))
                .sum());
        return Math.min(count, range.maxRecords());
    }

    @Override
    public long delete(String channel, long throughSeqno) {
        return file.writing(() -> {
            long deleted = 0;
            for (Iterator<Long> seqnos = NameIndex.valuesOf(index, Set.of(channel), 0, throughSeqno);
                    seqnos.hasNext();
                    deleted++) {
                remove(seqnos.next());
            }
            return deleted;
        });
    }

    @Override
    public void deleteSuperseded(long epochStart) {
        file.change(() -> outlines.keyIterator(epochStart).forEachRemaining(seqno -> {
            if (StoreFile.prefixOf(requireNonNull(outlines.get(seqno))) < epochStart) {
                remove(seqno);
            }
        }));
    }

    @Override
    public OptionalLong lastOlderThan(long timeNanos) {
        return file.reading(() -> {
            long rank = NameIndex.firstRank(
                    0,
                    outlines.sizeAsLong(),
                    at -> outline(outlines.getKey(at)).build().timeNanos() >= timeNanos);
            return rank == 0 ? OptionalLong.empty() : OptionalLong.of(outlines.getKey(rank - 1));
        });
    }

    @Override
    public Optional<Frame> lastBatchAtMost(String stream, long sequence) {
        return file.reading(() -> {
            long first = rankAfter(stream, 0);
            long end = NameIndex.firstRank(
                    first,
                    rankAfter(stream, Long.MAX_VALUE),
                    at -> outlineAt(at).sequence() > sequence);
            return LongStream.iterate(end - 1, rank -> rank >= first, rank -> rank - 1)
                    .mapToObj(this::outlineAt)
                    .filter(Frame::isBatch)
                    .findFirst();
        });
    }

    private void put(long epochStart, Frame record) {
        long seqno = record.seqno();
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
                        epochStart,
                        Messages.toMessage(record).toBuilder().clearPayload().build()));
        payloads.put(seqno, record.payload());
        indexKeys(record).forEach(key -> index.put(key, seqno));
    }

    private RecordPage page(RecordRange range, Set<String> channels) {
        Iterator<Long> seqnos = channels.isEmpty()
                ? outlines.cursor(range.afterSeqno() + 1, range.throughSeqno(), false)
                : NameIndex.valuesOf(index, channels, range.afterSeqno() + 1, range.throughSeqno());
        PageCollector page = new PageCollector(range);
        boolean more = true;
        while (more && seqnos.hasNext()) {
            long seqno = seqnos.next();
            more = StoreFile.prefixOf(requireNonNull(outlines.get(seqno))) < range.epochStart()
                    || page.offer(outline(seqno)
                            .payload(requireNonNull(payloads.get(seqno)))
                            .build());
        }
        return page.page();
    }

    private void remove(long seqno) {
        indexKeys(outline(seqno).build()).forEach(index::remove);
        outlines.remove(seqno);
        payloads.remove(seqno);
    }

    private static List<String> indexKeys(Frame record) {
        String key = StoreFile.keyOf(Channels.of(record), record.seqno());
        return record.type() == RecordType.CLOUD_EVENT
                ? List.of(key, StoreFile.keyOf(CLOUD_EVENTS, record.seqno()))
                : List.of(key);
    }

    private long rankAfter(String channel, long seqno) {
        return NameIndex.rankAfter(index, channel, seqno);
    }

    private Frame outlineAt(long rank) {
        return outline(requireNonNull(index.get(index.getKey(rank)))).build();
    }

    private FrameBuilder outline(long seqno) {
        return Messages.toFrame(Messages.parse(StoredRecord.parser(), requireNonNull(outlines.get(seqno)), Long.BYTES));
    }
}
