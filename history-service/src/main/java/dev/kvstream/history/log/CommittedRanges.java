package dev.kvstream.history.log;

import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.GapReason;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.RecordRange;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Which of a partition's seqnos have records, as of one look at its head. A store may also hold records of appends that
 * were never committed: beyond the head, inside a gap, or under seqnos that a later epoch has used again.
 */
public final class CommittedRanges {
    /** Seqnos without a gap, all in the epoch that starts at {@code epochStart}. */
    public record Span(long afterSeqno, long throughSeqno, long epochStart) {
        public RecordRange toRange(Set<String> channels, int maxRecords, int maxBytes) {
            return new RecordRange(afterSeqno, throughSeqno, epochStart, channels, maxRecords, maxBytes);
        }
    }

    private final HistoryStore store;
    private final int partition;
    private final PartitionInfo info;

    public CommittedRanges(HistoryStore store, int partition) {
        this.store = store;
        this.partition = partition;
        this.info = new Heads(store).get(partition);
    }

    PartitionInfo info() {
        return info;
    }

    /** The first span after a seqno, up to another and to the head; null if there is none. */
    public @Nullable Span nextSpan(long afterSeqno, long throughSeqno) {
        long end = Math.min(throughSeqno, info.getHeadSeqno());
        for (long after = afterSeqno; after < end; ) {
            Gap gap = nextGap(after);
            if (gap == null || gap.getFirstSeqno() > after + 1) {
                return span(after, gap == null ? end : Math.min(end, gap.getFirstSeqno() - 1));
            }
            after = gap.getLastSeqno();
        }
        return null;
    }

    /** The seqnos must have no gap. Migrated events come just before the first epoch, and count as epoch 0. */
    Span span(long afterSeqno, long throughSeqno) {
        long epochStart = 0;
        for (Epoch epoch : info.getEpochsList()) {
            if (epoch.getFirstSeqno() <= afterSeqno + 1) {
                epochStart = epoch.getFirstSeqno();
            }
        }
        return new Span(afterSeqno, throughSeqno, epochStart);
    }

    /** The first range that ends after that seqno and never had its records: an overwrite, or the jump to a new epoch. */
    @Nullable
    Gap nextGap(long after) {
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
}
