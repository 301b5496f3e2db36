package dev.kvstream.replay.follow;

import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.LogReset;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.v1.ReplayStats;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.replay.archive.HistoryClient;
import dev.kvstream.replay.view.LogView;
import dev.kvstream.replay.view.RingTailer;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/** Reads the page after any position: from the ring if it has the next record, and otherwise from history. */
public final class LogReader {
    private static final int MAX_WAIT_MS = 30_000;
    private static final int MAX_SCANNED = 65_536;

    private final RingTailer tailer;
    private final HistoryClient history;
    private final Executor workers;
    private final LongAdder ringRecords = new LongAdder();
    private final LongAdder historyRecords = new LongAdder();

    public LogReader(RingTailer tailer, HistoryClient history, Executor workers) {
        this.tailer = tailer;
        this.history = history;
        this.workers = workers;
    }

    /** Each frame has an array of its own. The caller's thread reads the ring; only a page from history comes later, on a worker. */
    public CompletableFuture<LocalPage> readOnThisThread(LogReadRequest request) {
        PageFrames.Listed frames = new PageFrames.Listed();
        LogReadRequest ofAllScopes = request.toBuilder().setTakesAllScopes(true).build();
        return readNow(ofAllScopes, frames).thenApply(summary -> new LocalPage(summary.build(), frames.list()));
    }

    /** The page as it goes to a gateway, with its frames copied straight from the ring into the message. */
    public CompletableFuture<LogReadResponse> readEncoded(LogReadRequest request) {
        PageFrames.Encoded frames = new PageFrames.Encoded();
        return readOnWorker(request, frames)
                .thenApply(page -> page.setFrames(frames.bytes()).build());
    }

    public void addTo(ReplayStats.Builder stats) {
        stats.setRingRecordsServed(ringRecords.sum()).setHistoryRecordsServed(historyRecords.sum());
    }

    /** INVALID_ARGUMENT for a position that this epoch has not reached. */
    static void requireReached(Position position, LogView view, long head) {
        if (position.getSeqno() < 0 || (position.getEpoch() == view.ring().epoch() && position.getSeqno() > head)) {
            throw new RefusedException(
                    ErrorCode.INVALID_ARGUMENT, "from: the cursor is ahead of the log, whose last record is " + head);
        }
    }

    private CompletableFuture<LogReadResponse.Builder> readOnWorker(LogReadRequest request, PageFrames frames) {
        return CompletableFuture.completedFuture(request).thenComposeAsync(same -> readNow(request, frames), workers);
    }

    private CompletableFuture<LogReadResponse.Builder> readNow(LogReadRequest request, PageFrames frames) {
        Position position = request.getAfter();
        LogView seen = tailer.view();
        // A position beyond the last ring that was seen may be known to one that has just replaced it.
        LogView view = position.getEpoch() == seen.ring().epoch() && position.getSeqno() <= seen.catchUp()
                ? seen
                : tailer.freshView();
        long head = view.catchUp();
        requireReached(position, view, head);
        LogReadResponse.Builder reset = resetFor(position, view.epochs());
        if (reset != null) {
            view.manifest().ifPresent(reset::setManifest);
            reset.setHeadSeqno(head);
            // An epoch that is unknown here may be that of an owner which has replaced this one.
            return reset.getReset().hasFirstLostSeqno()
                    ? CompletableFuture.completedFuture(reset)
                    : history.requireCurrent(view.ring().epoch()).thenApply(current -> reset);
        }
        long after = position.getSeqno();
        if (after == head && request.getWaitMs() != 0) {
            long waitMs = Math.min(Integer.toUnsignedLong(request.getWaitMs()), MAX_WAIT_MS);
            LogReadRequest again = request.toBuilder().clearWaitMs().build();
            return tailer.awaitChange(view, head, waitMs).thenCompose(woken -> readOnWorker(again, frames));
        }
        PageBuilder page = new PageBuilder(view, request, frames);
        long last = request.getThroughSeqno() == 0 ? head : Math.max(after, Math.min(head, request.getThroughSeqno()));
        long through = after < view.mark().expiredSeqno() ? after : readRing(view, after, last, page);
        if (through > after || after == last) {
            ringRecords.add(page.records());
            return CompletableFuture.completedFuture(page.finish(through, head));
        }
        return readHistory(view, request, last, head, page);
    }

    private static LogReadResponse.@Nullable Builder resetFor(Position position, FailoverLog epochs) {
        if (position.getEpoch() == 0 && position.getSeqno() == 0) {
            return null;
        }
        Epoch epoch = epochs.find(position.getEpoch()).orElse(null);
        if (epoch == null) {
            return LogReadResponse.newBuilder()
                    .setReset(LogReset.getDefaultInstance())
                    .setThrough(epochs.positionAt(0));
        }
        if (!epoch.hasLastSeqno() || position.getSeqno() <= epoch.getLastSeqno()) {
            return null;
        }
        return LogReadResponse.newBuilder()
                .setReset(LogReset.newBuilder().setFirstLostSeqno(epoch.getLastSeqno() + 1))
                .setThrough(epochs.startAfter(epoch));
    }

    /** Returns how far it came. */
    private static long readRing(LogView view, long after, long head, PageBuilder page) {
        RecordReader reader = new RecordReader(view.ring());
        long last = Math.min(head, after + MAX_SCANNED);
        long through = after;
        while (through < last && reader.moveTo(through + 1)) {
            if (page.shows(reader.stream(), reader.type(), through + 1) && !page.add(reader, last - through)) {
                break;
            }
            through++;
        }
        return through;
    }

    /** It reads on past the ring's floor: a reader that stopped there would find that the floor had moved. */
    private CompletableFuture<LogReadResponse.Builder> readHistory(
            LogView view, LogReadRequest request, long last, long head, PageBuilder page) {
        long after = request.getAfter().getSeqno();

        HistoryReadRequest.Builder read = HistoryReadRequest.newBuilder()
                .setAfterSeqno(after)
                .setThroughSeqno(last)
                .addAllStreams(request.getStreamsList())
                .setFindScopes(page.needsScopes())
                .setMaxRecords(page.maxRecords())
                .setMaxBytes(page.maxBytes());
        return history.read(read)
                .thenApplyAsync(
                        stored -> {
                            if (stored.getThroughSeqno() <= after) {
                                throw new RefusedException(
                                        ErrorCode.UNAVAILABLE,
                                        "Record " + (after + 1)
                                                + " has left the ring, and history has not accounted for it yet");
                            }
                            view.mark().raiseExpired(stored.getExpiredSeqno());
                            page.add(stored);
                            historyRecords.add(page.records());
                            return page.finish(stored.getThroughSeqno(), head);
                        },
                        workers);
    }
}
