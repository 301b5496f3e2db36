package dev.kvstream.history.records;

import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.RecordTable;
import dev.kvstream.history.store.Segment;
import dev.kvstream.history.store.SegmentTable;
import dev.kvstream.log.frame.Frame;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;

/** Deletes each channel's records up to a seqno of its own, in steps, and announces each step before it is taken. */
public final class Deletion {
    private static final int SEQNOS_PER_STEP = 16_384;
    private static final int SEGMENTS_PER_STEP = 256;

    /** Removing one of many streams rewrites most segments. That takes many sweeps, so that it does not hold up expiry. */
    private static final int MAX_REWRITES = 1024;

    private final ToLongFunction<String> throughSeqnos;
    private final Consumer<List<Frame>> announce;
    private final LongConsumer deleted;
    private final BooleanSupplier stopping;
    private int rewrites;

    /**
     * @param announce is given at least each channel's last record that a step will delete, perhaps without its payload
     * @param deleted is told how many records each step has deleted
     */
    public Deletion(
            ToLongFunction<String> throughSeqnos,
            Consumer<List<Frame>> announce,
            LongConsumer deleted,
            BooleanSupplier stopping) {
        this.throughSeqnos = throughSeqnos;
        this.announce = announce;
        this.deleted = deleted;
        this.stopping = stopping;
    }

    public void ofSingles(RecordTable table, String channel) {
        long through = throughSeqnos.applyAsLong(channel);
        while (!stopping.getAsBoolean()) {
            Optional<Frame> last = table.firstOf(channel)
                    .flatMap(first -> table.lastOf(channel, Math.min(through, first.seqno() + SEQNOS_PER_STEP)));
            if (last.isEmpty()) {
                return;
            }
            announce.accept(List.of(last.get()));
            deleted.accept(table.delete(channel, last.get().seqno()));
        }
    }

    /**
     * A segment that has nothing but due frames is deleted, and any other that has some is rewritten. Streams that are due
     * up to the same seqno are handled together, so the number of queries follows the segments and not the streams.
     */
    public void ofSegments(SegmentTable table) {
        // Expiry's seqnos are lower than a drop's, so expiry gets the first of the rewrites.
        SortedMap<Long, List<String>> bySeqno = table.streams().stream()
                .collect(Collectors.groupingBy(throughSeqnos::applyAsLong, TreeMap::new, Collectors.toList()));
        bySeqno.tailMap(1L).forEach((through, streams) -> {
            for (Set<String> group : RecordRange.inGroups(streams)) {
                boolean more = true;
                while (more && !stopping.getAsBoolean()) {
                    List<SegmentTable.Outline> found = table.outlines(group, through, SEGMENTS_PER_STEP);
                    long count = step(table, found);
                    deleted.accept(count);
                    more = count > 0 && found.size() == SEGMENTS_PER_STEP;
                }
            }
        });
    }

    /** Returns how many frames it has deleted. */
    private long step(SegmentTable table, List<SegmentTable.Outline> segments) {
        List<SegmentTable.Outline> whole = new ArrayList<>();
        long count = 0;
        for (SegmentTable.Outline segment : segments) {
            if (segment.lastFrames().stream().allMatch(this::isDue)) {
                whole.add(segment);
                count += segment.count();
            } else if (rewrites++ < MAX_REWRITES) {
                count += table.load(segment)
                        .map(all -> rewrite(table, segment, all))
                        .orElse(0);
            }
        }
        if (!whole.isEmpty()) {
            announce.accept(whole.stream()
                    .flatMap(segment -> segment.lastFrames().stream())
                    .toList());
            table.delete(whole);
        }
        return count;
    }

    private int rewrite(SegmentTable table, SegmentTable.Outline outline, Segment segment) {
        List<Frame> due = new ArrayList<>();
        List<Frame> rest = new ArrayList<>();
        segment.frames().forEach(frame -> (isDue(frame) ? due : rest).add(frame));
        announce.accept(due);
        return table.replace(outline, Segment.of(segment.epochStart(), segment.exhaustive(), rest)) ? due.size() : 0;
    }

    private boolean isDue(Frame frame) {
        return frame.seqno() <= throughSeqnos.applyAsLong(frame.stream());
    }
}
