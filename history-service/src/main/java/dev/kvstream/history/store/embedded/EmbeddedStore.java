package dev.kvstream.history.store.embedded;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Messages;
import dev.kvstream.history.store.PageCollector;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.LongFunction;
import java.util.function.LongPredicate;
import java.util.function.Supplier;
import org.h2.mvstore.Cursor;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStore;
import org.h2.mvstore.type.ByteArrayDataType;
import org.h2.mvstore.type.LongDataType;
import org.h2.mvstore.type.StringDataType;

/**
 * History in one H2 MVStore file, for a single process. The values are the internal protocol's messages. A commit is
 * atomic across the maps, and a lock keeps one from falling inside another call's changes.
 */
public final class EmbeddedStore implements HistoryStore {
    private static final int CACHE_MB = 32;
    private static final int COMPACT_BELOW_PERCENT = 60;
    private static final int COMPACT_BYTES = 8 << 20;

    private final MVStore store;
    private final ReadWriteLock lock = new ReentrantReadWriteLock();
    /** Partition to its version, as a u64, and its PartitionInfo. */
    private final MVMap<Long, byte[]> heads;

    private final Map<Integer, Maps> partitions = new ConcurrentHashMap<>();

    public EmbeddedStore(Path file) throws IOException {
        Files.createDirectories(requireNonNull(file.toAbsolutePath().getParent()));
        store = new MVStore.Builder()
                .fileName(file.toAbsolutePath().toString())
                .autoCommitDisabled()
                .autoCommitBufferSize(0)
                .cacheSize(CACHE_MB)
                .open();
        try {
            // Every commit is synced, so the space of older versions can be used again at once.
            store.setRetentionTime(0);
            if (store.getStoreVersion() == 0) {
                store.setStoreVersion(FORMAT_VERSION);
            }
            HistoryStore.requireKnownFormat(store.getStoreVersion());
            heads = openBySeqno("heads");
            heads.keyList().forEach(partition -> maps(partition.intValue()));
        } catch (RuntimeException e) {
            store.closeImmediately();
            throw e;
        }
    }

    @Override
    public String name() {
        return "embedded";
    }

    @Override
    public void ping() {
        if (store.isClosed()) {
            throw new IllegalStateException("The embedded store is closed", store.getPanicException());
        }
    }

    @Override
    public List<Integer> partitions() {
        return reading(() -> heads.keyList().stream().map(Long::intValue).toList());
    }

    @Override
    public Optional<Head> head(int partition) {
        return reading(() -> {
            byte[] bytes = heads.get((long) partition);
            if (bytes == null) {
                return Optional.empty();
            }
            return Optional.of(new Head(
                    ByteBuffer.wrap(bytes).getLong(), Messages.parse(PartitionInfo.parser(), bytes, Long.BYTES)));
        });
    }

    @Override
    public boolean swapHead(int partition, long expectedVersion, PartitionInfo info) {
        return writing(() -> {
            if (head(partition).map(Head::version).orElse(0L) != expectedVersion) {
                return false;
            }
            heads.put((long) partition, withPrefix(expectedVersion + 1, info.toByteArray()));
            commit();
            return true;
        });
    }

    @Override
    public void putRecords(int partition, long epochStart, List<LogRecord> records) {
        Maps maps = maps(partition);
        change(() -> {
            for (LogRecord record : records) {
                byte[] old = maps.outlines.get(record.getSeqno());
                if (old != null && ByteBuffer.wrap(old).getLong() >= epochStart) {
                    continue;
                }
                if (old != null) {
                    maps.byStream.remove(indexKey(parseOutline(old).getStream(), record.getSeqno()));
                }
                maps.outlines.put(
                        record.getSeqno(),
                        withPrefix(
                                epochStart,
                                record.toBuilder().clearPayload().build().toByteArray()));
                maps.payloads.put(record.getSeqno(), record.getPayload().toByteArray());
                maps.byStream.put(indexKey(record.getStream(), record.getSeqno()), record.getSeqno());
            }
        });
    }

    @Override
    public Page read(int partition, Range range) {
        Maps maps = maps(partition);
        return reading(() -> {
            PageCollector page = new PageCollector(range);
            Iterator<Long> seqnos = range.streams().isEmpty()
                    ? maps.outlines.cursor(range.afterSeqno() + 1, range.throughSeqno(), false)
                    : seqnosOfStreams(maps, range);
            boolean more = true;
            while (more && seqnos.hasNext()) {
                long seqno = seqnos.next();
                ByteString payload = UnsafeByteOperations.unsafeWrap(requireNonNull(maps.payloads.get(seqno)));
                more = page.offer(
                        maps.outline(seqno).toBuilder().setPayload(payload).build());
            }
            return page.page();
        });
    }

    @Override
    public List<LogRecord> outline(int partition, long afterSeqno, int limit) {
        Maps maps = maps(partition);
        return reading(() -> {
            List<LogRecord> records = new ArrayList<>();
            for (Iterator<Long> seqnos = maps.outlines.keyIterator(afterSeqno + 1);
                    seqnos.hasNext() && records.size() < limit; ) {
                records.add(maps.outline(seqnos.next()));
            }
            return records;
        });
    }

    @Override
    public long deleteRecords(int partition, String stream, long throughSeqno) {
        Maps maps = maps(partition);
        return writing(() -> {
            long deleted = 0;
            for (Cursor<String, Long> index =
                            maps.byStream.cursor(indexKey(stream, 0), indexKey(stream, throughSeqno), false);
                    index.hasNext();
                    deleted++) {
                maps.byStream.remove(index.next());
                maps.outlines.remove(index.getValue());
                maps.payloads.remove(index.getValue());
            }
            return deleted;
        });
    }

    @Override
    public OptionalLong lastOlderThan(int partition, long timeNanos) {
        Maps maps = maps(partition);
        return reading(() -> {
            long rank = firstRank(
                    0,
                    maps.outlines.sizeAsLong(),
                    at -> maps.outline(maps.outlines.getKey(at)).getTimeNanos() >= timeNanos);
            return rank == 0 ? OptionalLong.empty() : OptionalLong.of(maps.outlines.getKey(rank - 1));
        });
    }

    @Override
    public Optional<LogRecord> lastBatchAtMost(int partition, String stream, long sequence) {
        Maps maps = maps(partition);
        return reading(() -> {
            // Neither key is ever stored, so each gives the place where it would go.
            long first = -maps.byStream.getKeyIndex(indexKey(stream, 0)) - 1;
            long end = -maps.byStream.getKeyIndex(indexKey(stream, Long.MAX_VALUE)) - 1;
            LongFunction<LogRecord> recordAt =
                    at -> maps.outline(requireNonNull(maps.byStream.get(maps.byStream.getKey(at))));
            for (long rank = firstRank(first, end, at -> recordAt.apply(at).getSequence() > sequence) - 1;
                    rank >= first;
                    rank--) {
                if (recordAt.apply(rank).getType() == RecordType.RECORD_TYPE_BATCH) {
                    return Optional.of(recordAt.apply(rank));
                }
            }
            return Optional.empty();
        });
    }

    @Override
    public void putGap(int partition, Gap gap) {
        Maps maps = maps(partition);
        change(() -> maps.gaps.put(gap.getLastSeqno(), gap.toByteArray()));
    }

    @Override
    public Optional<Gap> nextGap(int partition, long afterSeqno) {
        Maps maps = maps(partition);
        return reading(() -> {
            Long end = maps.gaps.higherKey(afterSeqno);
            return end == null
                    ? Optional.empty()
                    : Optional.of(Messages.parse(Gap.parser(), requireNonNull(maps.gaps.get(end)), 0));
        });
    }

    @Override
    public void deleteGap(int partition, Gap gap) {
        Maps maps = maps(partition);
        change(() -> maps.gaps.remove(gap.getLastSeqno()));
    }

    @Override
    public void raiseExpiryMarks(int partition, Collection<ExpiryMark> marks) {
        Maps maps = maps(partition);
        change(() -> {
            for (ExpiryMark mark : marks) {
                byte[] old = maps.marks.get(mark.getStream());
                if (old == null || Messages.parse(ExpiryMark.parser(), old, 0).getSeqno() < mark.getSeqno()) {
                    maps.marks.put(mark.getStream(), mark.toByteArray());
                }
            }
            commit();
        });
    }

    @Override
    public List<ExpiryMark> expiryMarks(int partition, long afterSeqno) {
        Maps maps = maps(partition);
        return reading(() -> {
            List<ExpiryMark> marks = new ArrayList<>();
            for (byte[] bytes : maps.marks.values()) {
                marks.add(Messages.parse(ExpiryMark.parser(), bytes, 0));
            }
            return marks.stream()
                    .filter(mark -> mark.getSeqno() > afterSeqno)
                    .sorted(Comparator.comparingLong(ExpiryMark::getSeqno))
                    .toList();
        });
    }

    @Override
    public void deleteExpiryMark(int partition, ExpiryMark mark) {
        Maps maps = maps(partition);
        change(() -> {
            if (Arrays.equals(maps.marks.get(mark.getStream()), mark.toByteArray())) {
                maps.marks.remove(mark.getStream());
            }
        });
    }

    @Override
    public void putState(int partition, long seqno, ByteString state) {
        Maps maps = maps(partition);
        change(() -> maps.states.put(seqno, state.toByteArray()));
    }

    @Override
    public Optional<ByteString> state(int partition, long seqno) {
        Maps maps = maps(partition);
        return reading(() -> Optional.ofNullable(maps.states.get(seqno)).map(ByteString::copyFrom));
    }

    @Override
    public void deleteStatesBefore(int partition, long seqno) {
        Maps maps = maps(partition);
        change(() -> List.copyOf(maps.states.keyList()).stream()
                .filter(key -> key < seqno)
                .forEach(maps.states::remove));
    }

    @Override
    public void tidy() {
        change(() -> {
            commit();
            if (store.compact(COMPACT_BELOW_PERCENT, COMPACT_BYTES)) {
                commit();
            }
        });
    }

    @Override
    public void close() {
        change(store::close);
    }

    private void commit() {
        if (store.hasUnsavedChanges()) {
            store.commit();
            store.sync();
        }
    }

    private static Iterator<Long> seqnosOfStreams(Maps maps, Range range) {
        NavigableSet<Long> lowest = new TreeSet<>();
        for (String stream : range.streams()) {
            Cursor<String, Long> index = maps.byStream.cursor(
                    indexKey(stream, range.afterSeqno() + 1), indexKey(stream, range.throughSeqno()), false);
            while (index.hasNext()) {
                index.next();
                lowest.add(index.getValue());
                if (lowest.size() > range.maxRecords() && index.getValue().equals(lowest.pollLast())) {
                    break;
                }
            }
        }
        return lowest.iterator();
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

    /** No name holds a NUL, so one stream's keys are together, in order of seqno. */
    private static String indexKey(String stream, long seqno) {
        return stream + '\0' + HexFormat.of().toHexDigits(seqno);
    }

    private static byte[] withPrefix(long prefix, byte[] message) {
        return ByteBuffer.allocate(Long.BYTES + message.length)
                .putLong(prefix)
                .put(message)
                .array();
    }

    private static LogRecord parseOutline(byte[] bytes) {
        return Messages.parse(LogRecord.parser(), bytes, Long.BYTES);
    }

    private <T> T reading(Supplier<T> work) {
        return locked(lock.readLock(), work);
    }

    private <T> T writing(Supplier<T> work) {
        return locked(lock.writeLock(), work);
    }

    private void change(Runnable work) {
        writing(() -> {
            work.run();
            return true;
        });
    }

    private <T> T locked(Lock held, Supplier<T> work) {
        held.lock();
        try {
            return work.get();
        } finally {
            held.unlock();
        }
    }

    private Maps maps(int partition) {
        return partitions.computeIfAbsent(partition, Maps::new);
    }

    private MVMap<Long, byte[]> openBySeqno(String name) {
        return store.openMap(
                name,
                new MVMap.Builder<Long, byte[]>().keyType(LongDataType.INSTANCE).valueType(ByteArrayDataType.INSTANCE));
    }

    /** One partition's maps. Payloads are apart, so that searches and sweeps do not read them. */
    private final class Maps {
        /** Seqno to its epoch's first seqno, as a u64, and its LogRecord without the payload. */
        final MVMap<Long, byte[]> outlines;

        final MVMap<Long, byte[]> payloads;
        final MVMap<String, Long> byStream;
        /** By last seqno. */
        final MVMap<Long, byte[]> gaps;

        final MVMap<String, byte[]> marks;
        final MVMap<Long, byte[]> states;

        Maps(int partition) {
            outlines = openBySeqno("outlines." + partition);
            payloads = openBySeqno("payloads." + partition);
            gaps = openBySeqno("gaps." + partition);
            states = openBySeqno("states." + partition);
            byStream = store.openMap(
                    "by-stream." + partition,
                    new MVMap.Builder<String, Long>()
                            .keyType(StringDataType.INSTANCE)
                            .valueType(LongDataType.INSTANCE));
            marks = store.openMap(
                    "marks." + partition,
                    new MVMap.Builder<String, byte[]>()
                            .keyType(StringDataType.INSTANCE)
                            .valueType(ByteArrayDataType.INSTANCE));
        }

        LogRecord outline(long seqno) {
            return parseOutline(requireNonNull(outlines.get(seqno)));
        }
    }
}
