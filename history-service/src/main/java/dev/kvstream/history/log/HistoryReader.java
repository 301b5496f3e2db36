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
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.SeekResponse;
import dev.kvstream.api.internal.StreamSequence;
import dev.kvstream.history.catalog.ScopeLookup;
import dev.kvstream.history.records.StoredRecords;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.RecordPage;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.Channels;
import dev.kvstream.log.PageLimits;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Predicate;

/** The rules for reading a partition's history: stop at the head, and account for every seqno on the way. */
public final class HistoryReader {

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
        CommittedRanges committed = new CommittedRanges(store, partition);
        PartitionInfo info = committed.info();
        long through = request.getThroughSeqno() == 0
                ? info.getHeadSeqno()
                : Math.min(request.getThroughSeqno(), info.getHeadSeqno());
        HistoryReadResponse.Builder response = HistoryReadResponse.newBuilder().setExpiredSeqno(info.getExpiredSeqno());
        if (through <= after) {
            return response.setThroughSeqno(after).build();
        }
        Gap gap = committed.nextGap(after);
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
        RecordPage page = new StoredRecords(store, partition)
                .read(committed
                        .span(after, through)
                        .toRange(
                                streams,
                                PageLimits.records(request.getMaxRecords()),
                                PageLimits.bytes(request.getMaxBytes())));

        // The sweeper raises a mark before it deletes, so marks that are read now cover whatever the read missed.
        Map<String, Long> expiredThrough = new HashMap<>();
        for (ExpiryMark mark : store.expiryMarks(partition, after)) {
            response.setExpiredSeqno(Math.max(response.getExpiredSeqno(), mark.getSeqno()));
            if (streams.isEmpty() || mark.getStream().isEmpty() || streams.contains(mark.getStream())) {
                expiredThrough.put(mark.getStream(), mark.getSeqno());
                response.addGaps(gapOf(mark, after));
            }
        }
        List<Frame> records = page.frames().stream()
                .filter(record -> record.seqno() > expiredThrough.getOrDefault(Channels.of(record), 0L))
                .toList();
        if (request.getFindScopes()) {
            ScopeLookup scopes = new ScopeLookup(store);
            records.stream()
                    .filter(record -> !record.hasScope() && !record.stream().isEmpty())
                    .forEach(record -> scopes.findByName(partition, record)
                            .ifPresent(scope -> response.putScopes(record.seqno(), scope)));
        }
        read.add(records.size());
        return response.setFrames(ByteStrings.of(records))
                .setThroughSeqno(page.throughSeqno())
                .build();
    }

    /** How many of a channel's committed records come after a seqno, up to a limit. */
    public long count(int partition, String channel, long afterSeqno, int limit) {
        CommittedRanges committed = new CommittedRanges(store, partition);
        StoredRecords records = new StoredRecords(store, partition);
        long count = 0;
        for (CommittedRanges.Span span = committed.nextSpan(afterSeqno, Long.MAX_VALUE);
                span != null && count < limit;
                span = committed.nextSpan(span.throughSeqno(), Long.MAX_VALUE)) {
            count += records.count(span.toRange(Set.of(channel), limit, 0));
        }
        return Math.min(count, limit);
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
        Gap gap = new CommittedRanges(store, request.getPartition()).nextGap(request.getFirstSeqno() - 1);
        boolean touches = gap != null && gap.getFirstSeqno() <= request.getLastSeqno();
        return touches ? FindGapResponse.newBuilder().setGap(gap).build() : FindGapResponse.getDefaultInstance();
    }

    public LoadStateResponse loadState(LoadStateRequest request) {
        long seqno = heads.get(request.getPartition()).getStateSeqno();
        if (seqno == 0) {
            return LoadStateResponse.getDefaultInstance();
        }
        ByteString state = store.blob(request.getPartition(), HistoryWriter.STATE, seqno)
                .orElseThrow(() -> new RefusedException(
                        ErrorCode.UNAVAILABLE, "the state at " + seqno + " was replaced while it was read"));
        return LoadStateResponse.newBuilder().setSeqno(seqno).setState(state).build();
    }

    private long seekTime(int partition, long timeNanos) {
        return new StoredRecords(store, partition)
                .lastOlderThan(timeNanos)
                .orElseGet(() -> highestMark(partition, mark -> mark.getTimeNanos() < timeNanos));
    }

    private long seekBatch(int partition, StreamSequence wanted) {
        return new StoredRecords(store, partition)
                .lastBatchAtMost(wanted.getStream(), wanted.getSequence())
                .map(batch -> batch.sequence() == wanted.getSequence() ? batch.seqno() - 1 : batch.seqno())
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

    private static Gap gapOf(ExpiryMark mark, long after) {
        Gap.Builder gap = Gap.newBuilder()
                .setReason(GapReason.GAP_REASON_EXPIRED)
                .setStream(mark.getStream())
                .setFirstSeqno(after + 1)
                .setLastSeqno(mark.getSeqno());
        return (mark.getNextSequence() > 0 ? gap.setLastSequence(mark.getNextSequence() - 1) : gap).build();
    }
}
