package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.Position;
import dev.kvstream.service.Futures;
import java.time.Duration;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The newest pages of a partition's log, shared by every follower that is near the head, so that each record is fetched and
 * rendered once however many there are. It fetches only while somebody waits at its end. Followers that are behind it
 * read for themselves.
 */
final class LiveWindow {
    private static final long MAX_BYTES = 8 << 20;
    private static final int MAX_PAGES = 1024;
    /** After this, a record may have expired or its stream been deleted, which only the replay service knows. */
    private static final long MAX_AGE_NANOS = TimeUnit.SECONDS.toNanos(2);

    private static final int WAIT_MS = 2000;

    /**
     * After a page has been written to many followers, the next fetch waits as long as the writing took. They then get more
     * records in fewer writes, which leaves time for publishing. These two bound the writing and the pause together.
     */
    private static final long MIN_NANOS_PER_FOLLOWER = 25_000;

    private static final long MAX_NANOS_PER_FOLLOWER = 100_000;

    private static final long SHORTEST_PAUSE_NANOS = 1_000_000;

    /** The log, as the window reads it. */
    @FunctionalInterface
    interface Fetcher {
        CompletableFuture<LogPage> read(LogReadRequest request);
    }

    private record CachedPage(long afterSeqno, LogPage page, long bytes, long fetchedNanos) {}

    private final Fetcher fetcher;
    /** The pages are keyed by their last seqno, and have no gaps between them. */
    private final NavigableMap<Long, CachedPage> cached = new TreeMap<>();

    private long bytes;
    private int waiting;
    private int followersAtHead;
    private long handedOutNanos;
    private long lastJoinedNanos;
    private Position end = Position.getDefaultInstance();
    private @Nullable CompletableFuture<LogPage> fetching;

    LiveWindow(Fetcher fetcher) {
        this.fetcher = fetcher;
    }

    /**
     * The page that holds what follows the position, and may begin before it; null if the window cannot serve it.
     *
     * @param atHead whether the position was the log's head when it was reached
     */
    synchronized @Nullable CompletableFuture<LogPage> after(Position position, boolean atHead) {
        evict();
        boolean sameEpoch = position.getEpoch() == end.getEpoch() && position.getEpoch() != 0;
        if (sameEpoch && position.getSeqno() < end.getSeqno()) {
            Map.Entry<Long, CachedPage> next = cached.higherEntry(position.getSeqno());
            boolean covered = next != null && next.getValue().afterSeqno() <= position.getSeqno();
            return covered ? CompletableFuture.completedFuture(next.getValue().page()) : null;
        }
        if (fetching != null && sameEpoch && position.getSeqno() == end.getSeqno()) {
            waiting++;
            lastJoinedNanos = System.nanoTime();
            return fetching;
        }
        if (!position.equals(end) || !sameEpoch) {
            if (!atHead || (fetching != null && !sameEpoch)) {
                return null;
            }
            if (fetching != null) {
                // The follower is ahead of the running fetch, which will therefore return soon.
                return fetching.handle((page, failure) -> LogPage.emptyAt(position));
            }
            moveTo(position);
        }
        return fetch();
    }

    private CompletableFuture<LogPage> fetch() {
        LogReadRequest request = LogReadRequest.newBuilder()
                .setAfter(end)
                .setMaxBytes(LogPage.MAX_BYTES)
                .setWaitMs(WAIT_MS)
                .build();
        CompletableFuture<LogPage> result = new CompletableFuture<>();
        fetching = result;
        waiting = 1;
        var unused = afterPause(request).whenComplete((page, failure) -> {
            finish(page);
            if (failure == null) {
                result.complete(page);
            } else {
                result.completeExceptionally(failure);
            }
        });
        return result;
    }

    private synchronized CompletableFuture<LogPage> afterPause(LogReadRequest request) {
        long roundNanos = Math.max(
                followersAtHead * MIN_NANOS_PER_FOLLOWER,
                Math.min(followersAtHead * MAX_NANOS_PER_FOLLOWER, 2 * (lastJoinedNanos - handedOutNanos)));
        long pauseNanos = followersAtHead == 0 ? 0 : handedOutNanos + roundNanos - System.nanoTime();
        return pauseNanos < SHORTEST_PAUSE_NANOS
                ? fetcher.read(request)
                : Futures.pause(Duration.ofNanos(pauseNanos)).thenCompose(paused -> afterPause(request));
    }

    private synchronized void finish(@Nullable LogPage page) {
        fetching = null;
        if (page == null) {
            return;
        }
        followersAtHead = page.reachesHead() ? waiting : 0;
        handedOutNanos = System.nanoTime();
        if (!page.isUnbroken() || page.through().getEpoch() != end.getEpoch()) {
            moveTo(page.through());
        } else if (page.through().getSeqno() > end.getSeqno()) {
            CachedPage added = new CachedPage(end.getSeqno(), page, page.bytes(), System.nanoTime());
            cached.put(page.through().getSeqno(), added);
            bytes += added.bytes();
            end = page.through();
        }
    }

    private void moveTo(Position position) {
        cached.clear();
        bytes = 0;
        end = position;
    }

    private void evict() {
        long now = System.nanoTime();
        while (!cached.isEmpty()
                && (bytes > MAX_BYTES
                        || cached.size() > MAX_PAGES
                        || now - cached.firstEntry().getValue().fetchedNanos() > MAX_AGE_NANOS)) {
            bytes -= cached.pollFirstEntry().getValue().bytes();
        }
    }
}
