package dev.kvstream.history.records;

import static java.util.Objects.requireNonNull;

import dev.kvstream.history.store.SegmentTable;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.function.BooleanSupplier;
import java.util.function.LongConsumer;
import java.util.stream.Collectors;

/** Removes each stream's batches up to a seqno. A segment that has nothing else is deleted, and any other is rewritten. */
final class SegmentDeletion {
    private static final int SEGMENTS_PER_STEP = 256;

    /** Removing one of many streams rewrites most segments. That takes many sweeps, so that it does not hold up expiry. */
    private static final int MAX_REWRITES = 1024;

    private final SegmentTable table;
    private final Map<String, Long> throughSeqnos;
    private final LongConsumer deleted;
    private int rewrites;

    SegmentDeletion(SegmentTable table, Map<String, Long> throughSeqnos, LongConsumer deleted) {
        this.table = table;
        this.throughSeqnos = throughSeqnos;
        this.deleted = deleted;
    }

    /** Streams that are due only up to an early seqno go first, since expiry's are among them. */
    void run(BooleanSupplier stopping) {
        List<String> streams = new ArrayList<>(throughSeqnos.keySet());
        streams.sort(Comparator.comparingLong(this::throughSeqnoOf));
        for (String stream : streams) {
            boolean more = true;
            while (more && !stopping.getAsBoolean()) {
                more = step(stream);
            }
        }
    }

    /** Returns whether another step can remove more of the stream. */
    private boolean step(String stream) {
        List<SegmentTable.Outline> found = table.outlines(stream, throughSeqnoOf(stream), SEGMENTS_PER_STEP);
        Map<Boolean, List<SegmentTable.Outline>> byWhole =
                found.stream().collect(Collectors.partitioningBy(this::isDueWhole));
        List<SegmentTable.Outline> whole = requireNonNull(byWhole.get(true));
        long removed = whole.stream().mapToLong(SegmentTable.Outline::count).sum();
        if (!whole.isEmpty()) {
            table.delete(whole);
        }
        for (SegmentTable.Outline partly : requireNonNull(byWhole.get(false))) {
            if (rewrites++ < MAX_REWRITES) {
                removed += table.trim(partly, frame -> frame.seqno() <= throughSeqnoOf(frame.stream()));
            }
        }
        deleted.accept(removed);
        return removed > 0 && found.size() == SEGMENTS_PER_STEP;
    }

    private boolean isDueWhole(SegmentTable.Outline segment) {
        return segment.lastSeqnos().entrySet().stream()
                .allMatch(part -> part.getValue() <= throughSeqnoOf(part.getKey()));
    }

    private long throughSeqnoOf(String stream) {
        return throughSeqnos.getOrDefault(stream, 0L);
    }
}
