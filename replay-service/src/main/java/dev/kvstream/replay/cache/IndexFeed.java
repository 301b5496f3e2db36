package dev.kvstream.replay.cache;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.IndexRequest;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.Position;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.replay.view.RingTailer;
import dev.kvstream.ring.Ring;
import dev.kvstream.service.CloseableIterator;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.time.Clock;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Gives each gateway a dump of its table, and then the updates, with how far behind the log they leave it. For any thread. */
public final class IndexFeed {
    private static final int MAX_DUMPS = 8;
    private static final int MAX_WAIT_MS = 5000;
    /** How long updates are kept for a gateway that is silent after an update, and after a dump. */
    private static final long READER_SILENCE_MS = 5000;

    private static final long DUMP_READER_SILENCE_MS = 120_000;
    /** How far behind a position is said to be when nothing tells how far it is. */
    private static final long UNKNOWN_AGE_MS = 3_600_000;

    private final Semaphore dumps = new Semaphore(MAX_DUMPS);
    private final CacheFollower follower;
    private final RingTailer tailer;
    private final CacheDirectory directory;
    private final StateBudget budget;
    private final Executor workers;
    private final Clock clock;

    IndexFeed(
            CacheFollower follower,
            RingTailer tailer,
            CacheDirectory directory,
            StateBudget budget,
            Executor workers,
            Clock clock) {
        this.follower = follower;
        this.tailer = tailer;
        this.directory = directory;
        this.budget = budget;
        this.workers = workers;
        this.clock = clock;
    }

    public CompletableFuture<CloseableIterator<IndexUpdate>> dump(IndexRequest request) {
        announce(request);
        return CompletableFuture.supplyAsync(() -> takeDump(request), workers);
    }

    public CompletableFuture<IndexUpdate> read(IndexRequest request) {
        announce(request);
        long waitMs = Math.min(Integer.toUnsignedLong(request.getWaitMs()), MAX_WAIT_MS);
        follower.journal.keepFrom(request.getReader(), request.getNextUpdate(), waitMs + READER_SILENCE_MS);
        return follower.journal
                .await(
                        end -> end == null
                                || end.getSeed() != request.getSeed()
                                || end.getNextUpdate() != request.getNextUpdate(),
                        waitMs)
                .thenApply(changed -> {
                    IndexUpdate.Builder update = follower.journal.read(request);
                    return (update.getExpired() ? update : withLag(update)).build();
                });
    }

    /** The age of the first record after a position, or for how long the publisher has taken none in, if that is more. */
    long behindMs(Position position) {
        Ring ring = tailer.view().ring();
        long knownUntilMs = ring.heartbeatMillis();
        if (position.getSeqno() != ring.headSeqno()) {
            RecordReader next = new RecordReader(ring);
            if (position.getSeqno() > ring.headSeqno() || !next.moveTo(position.getSeqno() + 1)) {
                return UNKNOWN_AGE_MS;
            }
            knownUntilMs = Math.min(
                    knownUntilMs,
                    TimeUnit.NANOSECONDS.toMillis(next.descriptor().epochNanos()));
        }
        return Math.max(0, Math.min(UNKNOWN_AGE_MS, clock.millis() - knownUntilMs));
    }

    private void announce(IndexRequest request) {
        if (!request.getSummariesOnly()) {
            budget.announceEntries(request.getMaxEntries());
        }
    }

    private CloseableIterator<IndexUpdate> takeDump(IndexRequest request) {
        if (!dumps.tryAcquire()) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED, MAX_DUMPS + " gateways are starting already; try again");
        }
        IndexDump dump = new IndexDump(new Spool(directory), dumps::release);
        try {
            return follower.read(cache -> {
                if (request.getMaxEntries() > 0 && cache.state.size().entries() > request.getMaxEntries()) {
                    throw new RefusedException(
                            ErrorCode.RESOURCE_EXHAUSTED, "The state is being cut down to the gateway's limit");
                }
                if (cache.position().getSeqno()
                        < Math.min(request.getMinSeqno(), tailer.view().catchUp())) {
                    throw new RefusedException(ErrorCode.UNAVAILABLE, "The cache state is catching up with the log");
                }
                IndexUpdate end = requireNonNull(follower.journal.end());
                follower.journal.keepFrom(request.getReader(), end.getNextUpdate(), DUMP_READER_SILENCE_MS);
                dump.fill(cache, withLag(end.toBuilder()), request.getSummariesOnly());
                return dump;
            });
        } catch (RuntimeException e) {
            dump.close();
            throw e;
        }
    }

    private IndexUpdate.Builder withLag(IndexUpdate.Builder update) {
        return update.setHeadSeqno(tailer.view().ring().headSeqno()).setBehindMs(behindMs(update.getPosition()));
    }
}
