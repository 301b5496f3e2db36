package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.GapReason;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.gateway.backend.Gathered;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.MalformedException;
import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;

/** Reads the last records up to a cursor. The log can only be read forwards, so it reads ever earlier ranges of seqnos. */
final class BackwardPageReader {
    private static final int MAX_RANGE_SEQNOS = 4096;
    private static final int MAX_RANGES = 16;

    /** A record, or a gap with the time of what follows it. */
    private record Found(int partition, Item item, long firstSeqno, long lastSeqno, long timeNanos, int bytes) {}

    private final FollowService service;
    private final Query query;

    BackwardPageReader(FollowService service, Query query) {
        this.service = service;
        this.query = query;
    }

    CompletableFuture<Page> read(Gathered<ResolveResponse> ends) {
        Map<Integer, Search> searches = new TreeMap<>();
        ends.answers().forEach((partition, end) -> searches.put(partition, new Search(partition, end.getAfter())));
        return CompletableFuture.allOf(searches.values().stream()
                        .map(search -> search.stepBack(query.limit, MAX_RANGES))
                        .toArray(CompletableFuture[]::new))
                .thenApply(done -> merge(searches, ends.unavailable()));
    }

    /** Takes the newest of what the partitions found, until the page is full. */
    private Page merge(Map<Integer, Search> searches, List<Integer> unavailable) {
        ReadProgress progress = new ReadProgress(query);
        searches.forEach((partition, search) -> progress.moveTo(partition, search.end));
        Deque<Delivery> deliveries = new ArrayDeque<>();
        for (long bytes = 0; deliveries.size() < query.limit && bytes < Page.MAX_BYTES; ) {
            Search newest = searches.values().stream()
                    .filter(search -> !search.found.isEmpty())
                    .max(Comparator.comparingLong(
                            search -> search.found.getLast().timeNanos()))
                    .orElse(null);
            if (newest == null) {
                break;
            }
            Found found = newest.found.removeLast();
            deliveries.addFirst(
                    new Delivery(found.item(), progress.cursorAt(found.partition(), newest.at(found.lastSeqno()))));
            progress.moveTo(found.partition(), newest.at(found.firstSeqno() - 1));
            bytes += found.bytes();
        }
        searches.values().stream()
                .filter(search -> search.found.isEmpty() && !search.trimmed)
                .forEach(search -> progress.moveTo(search.partition, search.at(search.searchedAfter)));
        return new Page(
                List.copyOf(deliveries),
                progress.cursor(),
                searches.keySet().stream()
                        .anyMatch(partition -> progress.positionIn(partition).getSeqno() > 0),
                unavailable);
    }

    private final class Search {
        final int partition;
        final Position end;
        final Deque<Found> found = new ArrayDeque<>();

        /** Everything after this has been read. */
        long searchedAfter;

        /** More was found than a page holds, and the oldest of it was dropped. */
        boolean trimmed;

        private long bytes;

        Search(int partition, Position end) {
            this.partition = partition;
            this.end = end;
            this.searchedAfter = end.getSeqno();
        }

        Position at(long seqno) {
            return end.toBuilder().setSeqno(seqno).build();
        }

        CompletableFuture<Boolean> stepBack(long seqnos, int rangesLeft) {
            if (searchedAfter == 0 || trimmed || found.size() >= query.limit || rangesLeft == 0) {
                return CompletableFuture.completedFuture(true);
            }
            long through = searchedAfter;
            searchedAfter = Math.max(0, through - Math.min(seqnos, MAX_RANGE_SEQNOS));
            Deque<Found> inRange = new ArrayDeque<>();
            return readRange(searchedAfter, through, inRange).thenCompose(done -> {
                inRange.descendingIterator().forEachRemaining(found::addFirst);
                return stepBack(seqnos * 4, rangesLeft - 1);
            });
        }

        private CompletableFuture<Boolean> readRange(long after, long through, Deque<Found> inRange) {
            LogReadRequest request = LogReadRequest.newBuilder()
                    .setAfter(at(after))
                    .setThroughSeqno(through)
                    .setMaxBytes(2 * LogPage.MAX_BYTES)
                    .addAllStreams(query.streams())
                    .setTakesAllScopes(Tenants.takesAll(query.selection.tenancy()))
                    .build();
            return service.read(partition, request).thenCompose(page -> {
                if (page.response.hasReset()) {
                    throw new MalformedException("before: the cursor's records are no longer in the log");
                }
                take(page, through, inRange);
                long reached = page.through().getSeqno();
                return reached >= through || reached <= after
                        ? CompletableFuture.completedFuture(true)
                        : readRange(reached, through, inRange);
            });
        }

        private void take(LogPage page, long through, Deque<Found> inRange) {
            long timeNanos = found.isEmpty() ? Long.MAX_VALUE : found.getFirst().timeNanos();
            // Expired records are simply not there: a reader that goes back is looking for what is left.
            page.response.getGapsList().stream()
                    .filter(gap -> gap.getReason() != GapReason.GAP_REASON_EXPIRED)
                    .map(gap -> gap.toBuilder()
                            .setLastSeqno(Math.min(through, gap.getLastSeqno()))
                            .build())
                    .forEach(gap -> inRange.add(new Found(
                            partition,
                            Item.of(partition, gap),
                            gap.getFirstSeqno(),
                            gap.getLastSeqno(),
                            timeNanos,
                            0)));
            for (LogPage.Entry entry : page.entries) {
                Item item = query.selection.select(entry);
                if (item != null) {
                    Frame record = entry.record;
                    inRange.add(new Found(
                            partition,
                            item,
                            record.seqno(),
                            record.seqno(),
                            record.timeNanos(),
                            record.encodedLength()));
                    bytes += record.encodedLength();
                }
                while (bytes > Page.MAX_BYTES && inRange.size() > 1) {
                    bytes -= inRange.removeFirst().bytes();
                    trimmed = true;
                }
            }
        }
    }
}
