package dev.kvstream.history.log;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.FindGapRequest;
import dev.kvstream.api.internal.FindGapResponse;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.GapReason;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.LoadStateRequest;
import dev.kvstream.api.internal.LoadStateResponse;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.SeekResponse;
import dev.kvstream.api.internal.StreamSequence;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.log.Channels;
import dev.kvstream.service.Refusals;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The rules for reading a partition's history: stop at the head, and account for every seqno on the way. */
public final class HistoryReader {
    private static final int MAX_RECORDS = 4096;
    private static final int MAX_BYTES = 4 << 20;

    private final HistoryStore store;
    private final Heads heads;
    private final LongAdder read = new LongAdder();

    public HistoryReader(HistoryStore store) {
        this.store = store;
        this.heads = new Heads(store);
    }

    public long readRecords() {
        return read.sum();
    }

    public HistoryReadResponse read(HistoryReadRequest request) {
        int partition = request.getPartition();
        long after = request.getAfterSeqno();
        PartitionInfo info = heads.get(partition);
        long through = request.getThroughSeqno() == 0
                ? info.getHeadSeqno()
                : Math.min(request.getThroughSeqno(), info.getHeadSeqno());
        HistoryReadResponse.Builder response = HistoryReadResponse.newBuilder().setExpiredSeqno(info.getExpiredSeqno());
        if (through <= after) {
            return response.setThroughSeqno(after).build();
        }
        Gap gap = nextGap(partition, info, after);
        if (gap != null && gap.getFirstSeqno() <= after + 1) {
            return response.addGaps(gap.toBuilder().setFirstSeqno(after + 1))
                    .setThroughSeqno(gap.getLastSeqno())
                    .build();
        }
        through = gap == null ? through : Math.min(through, gap.getFirstSeqno() - 1);
        Set<String> streams = new HashSet<>(request.getStreamsList());
        if (!streams.isEmpty()) {
            streams.add(Channels.SYSTEM);
        }
        HistoryStore.Page page = store.read(
                partition,
                new HistoryStore.Range(
                        after,
                        through,
                        streams,
                        capped(request.getMaxRecords(), MAX_RECORDS),
                        capped(request.getMaxBytes(), MAX_BYTES)));

        // The sweeper raises a mark before it deletes, so marks that are read now cover whatever the read missed.
        Map<String, Long> expiredThrough = new HashMap<>();
        for (ExpiryMark mark : store.expiryMarks(partition, after)) {
            response.setExpiredSeqno(Math.max(response.getExpiredSeqno(), mark.getSeqno()));
            if (streams.isEmpty() || mark.getStream().isEmpty() || streams.contains(mark.getStream())) {
                expiredThrough.put(mark.getStream(), mark.getSeqno());
                response.addGaps(gapOf(mark, after));
            }
        }
        List<LogRecord> records = page.records();
        records.stream()
                .filter(record -> record.getSeqno() > expiredThrough.getOrDefault(Channels.of(record), 0L))
                .forEach(response::addRecords);
        read.add(response.getRecordsCount());
        return response.setThroughSeqno(
                        page.complete()
                                ? through
                                : records.get(records.size() - 1).getSeqno())
                .build();
    }

    public SeekResponse seek(SeekRequest request) {
        int partition = request.getPartition();
        long head = heads.get(partition).getHeadSeqno();
        long after = request.hasBatch()
                ? seekBatch(partition, request.getBatch())
                : seekTime(partition, request.getTimeNanos());
        return SeekResponse.newBuilder().setAfterSeqno(Math.min(after, head)).build();
    }

    public FindGapResponse findGap(FindGapRequest request) {
        Gap gap = nextGap(request.getPartition(), heads.get(request.getPartition()), request.getFirstSeqno() - 1);
        boolean touches = gap != null && gap.getFirstSeqno() <= request.getLastSeqno();
        return touches ? FindGapResponse.newBuilder().setGap(gap).build() : FindGapResponse.getDefaultInstance();
    }

    public LoadStateResponse loadState(LoadStateRequest request) {
        long seqno = heads.get(request.getPartition()).getStateSeqno();
        if (seqno == 0) {
            return LoadStateResponse.getDefaultInstance();
        }
        ByteString state = store.blob(request.getPartition(), HistoryWriter.STATE, seqno)
                .orElseThrow(() -> Refusals.refuse(
                        Status.UNAVAILABLE, "the state at " + seqno + " was replaced while it was read"));
        return LoadStateResponse.newBuilder().setSeqno(seqno).setState(state).build();
    }

    private long seekTime(int partition, long timeNanos) {
        return store.lastOlderThan(partition, timeNanos)
                .orElseGet(() -> highestMark(partition, mark -> mark.getTimeNanos() < timeNanos));
    }

    private long seekBatch(int partition, StreamSequence wanted) {
        return store.lastBatchAtMost(partition, wanted.getStream(), wanted.getSequence())
                .map(batch -> batch.getSequence() == wanted.getSequence() ? batch.getSeqno() - 1 : batch.getSeqno())
                .orElseGet(() -> highestMark(
                        partition,
                        mark -> mark.getStream().equals(wanted.getStream())
                                && mark.getNextSequence() <= wanted.getSequence()));
    }

    private long highestMark(int partition, Predicate<ExpiryMark> test) {
        return store.expiryMarks(partition, 0).stream()
                .filter(test)
                .mapToLong(ExpiryMark::getSeqno)
                .max()
                .orElse(0);
    }

    /** The first range that ends after that seqno and never had its records: an overwrite, or the jump to a new epoch. */
    private @Nullable Gap nextGap(int partition, PartitionInfo info, long after) {
        List<Gap> gaps = new ArrayList<>();
        if (info.getLastOverwrite().getLastSeqno() > after) {
            gaps.add(info.getLastOverwrite());
            store.nextGap(partition, after).ifPresent(gaps::add);
        }
        for (int i = 1; i < info.getEpochsCount(); i++) {
            gaps.add(Gap.newBuilder()
                    .setReason(GapReason.GAP_REASON_RING_LOST)
                    .setFirstSeqno(info.getEpochs(i - 1).getLastSeqno() + 1)
                    .setLastSeqno(info.getEpochs(i).getFirstSeqno() - 1)
                    .build());
        }
        return gaps.stream()
                .filter(gap -> gap.getLastSeqno() > after)
                .min(Comparator.comparingLong(Gap::getFirstSeqno))
                .orElse(null);
    }

    private static Gap gapOf(ExpiryMark mark, long after) {
        Gap.Builder gap = Gap.newBuilder()
                .setReason(GapReason.GAP_REASON_EXPIRED)
                .setStream(mark.getStream())
                .setFirstSeqno(after + 1)
                .setLastSeqno(mark.getSeqno());
        return (mark.getNextSequence() > 0 ? gap.setLastSequence(mark.getNextSequence() - 1) : gap).build();
    }

    private static int capped(int asked, int cap) {
        return asked <= 0 ? cap : Math.min(asked, cap);
    }
}
