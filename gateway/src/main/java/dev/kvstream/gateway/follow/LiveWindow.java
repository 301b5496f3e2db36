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
 * The newest stretches of a partition's log, shared by every follower that is near the head, so that each record is fetched and
 * rendered once however many there are. It fetches only while somebody waits at its end. Followers that are behind it
 * read for themselves.
 */
final class LiveWindow {
    private static final long MAX_BYTES = 8 << 20;
    private static final int MAX_STRETCHES = 1024;
    /** After this, a record may have expired or its stream been deleted, which only the replay service knows. */
    private static final long MAX_AGE_NANOS = TimeUnit.SECONDS.toNanos(2);

    private static final int WAIT_MS = 2000;

    /**
     * After a stretch has been written to a crowd, the next fetch waits as long again, so that the crowd is sent more
     * records in fewer writes and leaves time for publishing. These bound both together. A few are never held back.
     */
    private static final long MIN_NANOS_PER_FOLLOWER = 25_000;

    private static final long MAX_NANOS_PER_FOLLOWER = 100_000;

    private static final long SHORTEST_PAUSE_NANOS = 1_000_000;

    /** The log, as the window reads it. */
    @FunctionalInterface
    interface Fetcher {
        CompletableFuture<Stretch> read(LogReadRequest request);
    }

    private record Held(long afterSeqno, Stretch stretch, long bytes, long fetchedNanos) {}

    private final Fetcher fetcher;
    /** By the seqno that each reaches. They adjoin. */
    private final NavigableMap<Long, Held> held = new TreeMap<>();

    private long bytes;
    private int waiting;
    private int crowd;
    private long handedOutNanos;
    private long lastJoinedNanos;
    private Position end = Position.getDefaultInstance();
    private @Nullable CompletableFuture<Stretch> fetching;

    LiveWindow(Fetcher fetcher) {
        this.fetcher = fetcher;
    }

    /**
     * The stretch that holds what follows the position, and may begin before it; null if the window cannot serve it.
     *
     * @param atHead whether the position was the log's head when it was reached
     */
    synchronized @Nullable CompletableFuture<Stretch> after(Position position, boolean atHead) {
        evict();
        boolean sameEpoch = position.getEpoch() == end.getEpoch() && position.getEpoch() != 0;
        if (sameEpoch && position.getSeqno() < end.getSeqno()) {
            Map.Entry<Long, Held> next = held.higherEntry(position.getSeqno());
            boolean covered = next != null && next.getValue().afterSeqno() <= position.getSeqno();
            return covered ? CompletableFuture.completedFuture(next.getValue().stretch()) : null;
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
                // It was overtaken while it fetched, so its answer is on the way.
                return fetching.handle((stretch, failure) -> Stretch.emptyAt(position));
            }
            moveTo(position);
        }
        return fetch();
    }

    private CompletableFuture<Stretch> fetch() {
        LogReadRequest request = LogReadRequest.newBuilder()
                .setAfter(end)
                .setMaxBytes(Stretch.MAX_BYTES)
                .setWaitMs(WAIT_MS)
                .build();
        CompletableFuture<Stretch> result = new CompletableFuture<>();
        fetching = result;
        waiting = 1;
        var unused = afterPause(request).whenComplete((stretch, failure) -> {
            finish(stretch);
            if (failure == null) {
                result.complete(stretch);
            } else {
                result.completeExceptionally(failure);
            }
        });
        return result;
    }

    private synchronized CompletableFuture<Stretch> afterPause(LogReadRequest request) {
        long roundNanos = Math.max(
                crowd * MIN_NANOS_PER_FOLLOWER,
                Math.min(crowd * MAX_NANOS_PER_FOLLOWER, 2 * (lastJoinedNanos - handedOutNanos)));
        long pauseNanos = crowd == 0 ? 0 : handedOutNanos + roundNanos - System.nanoTime();
        return pauseNanos < SHORTEST_PAUSE_NANOS
                ? fetcher.read(request)
                : Futures.pause(Duration.ofNanos(pauseNanos)).thenCompose(paused -> afterPause(request));
    }

    private synchronized void finish(@Nullable Stretch stretch) {
        fetching = null;
        if (stretch == null) {
            return;
        }
        crowd = stretch.reachesHead() ? waiting : 0;
        handedOutNanos = System.nanoTime();
        if (!stretch.isUnbroken() || stretch.through().getEpoch() != end.getEpoch()) {
            moveTo(stretch.through());
        } else if (stretch.through().getSeqno() > end.getSeqno()) {
            Held added = new Held(end.getSeqno(), stretch, stretch.bytes(), System.nanoTime());
            held.put(stretch.through().getSeqno(), added);
            bytes += added.bytes();
            end = stretch.through();
        }
    }

    private void moveTo(Position position) {
        held.clear();
        bytes = 0;
        end = position;
    }

    private void evict() {
        long now = System.nanoTime();
        while (!held.isEmpty()
                && (bytes > MAX_BYTES
                        || held.size() > MAX_STRETCHES
                        || now - held.firstEntry().getValue().fetchedNanos() > MAX_AGE_NANOS)) {
            bytes -= held.pollFirstEntry().getValue().bytes();
        }
    }
}
