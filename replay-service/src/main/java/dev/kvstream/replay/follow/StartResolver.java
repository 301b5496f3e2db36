package dev.kvstream.replay.follow;

import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.StreamSequence;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.Names;
import dev.kvstream.replay.archive.HistoryClient;
import dev.kvstream.replay.view.LogView;
import dev.kvstream.replay.view.RingTailer;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/** Turns "from where" into a position on the log. */
public final class StartResolver {
    private final RingTailer tailer;
    private final HistoryClient history;
    private final Executor workers;

    public StartResolver(RingTailer tailer, HistoryClient history, Executor workers) {
        this.tailer = tailer;
        this.history = history;
        this.workers = workers;
    }

    public CompletableFuture<Position> resolve(ResolveRequest request) {
        return CompletableFuture.completedFuture(request).thenComposeAsync(this::resolveNow, workers);
    }

    /** With the manifest, which is no older than the position. */
    public CompletableFuture<ResolveResponse> describe(ResolveRequest request) {
        return resolve(request).thenApply(after -> {
            ResolveResponse.Builder response = ResolveResponse.newBuilder().setAfter(after);
            tailer.view().manifest().ifPresent(response::setManifest);
            return response.build();
        });
    }

    private CompletableFuture<Position> resolveNow(ResolveRequest request) {
        LogView view = tailer.freshView();
        long head = view.catchUp();
        for (String stream : request.getStreamsList()) {
            if (!view.inspect(state ->
                    state.isReadable(stream) && Tenants.admits(request.getTenancy(), state.collectionOf(stream)))) {
                throw new RefusedException(ErrorCode.NOT_FOUND, "stream: there is no " + Names.quote(stream));
            }
        }
        if (request.hasPosition()) {
            LogReader.requireReached(request.getPosition(), view, head);
            return CompletableFuture.completedFuture(request.getPosition());
        }
        CompletableFuture<Long> seqno = switch (request.getStartCase()) {
            case LATEST -> CompletableFuture.completedFuture(head);
            case TIME_NANOS -> findTime(view, request.getTimeNanos(), head);
            case BATCH -> findBatch(view, request.getBatch());
            case EARLIEST, POSITION, START_NOT_SET -> CompletableFuture.completedFuture(0L);
        };
        return seqno.thenApply(view.epochs()::positionAt);
    }

    /** Times never decrease along the log, so the ring can be bisected. */
    private CompletableFuture<Long> findTime(LogView view, long timeNanos, long head) {
        RecordReader reader = new RecordReader(view.ring());
        long older = 0;
        long low = view.ring().floorSeqno();
        long high = head;
        while (low <= high) {
            long middle = (low + high) >>> 1;
            boolean present = reader.moveTo(middle);
            if (present && reader.descriptor().epochNanos() >= timeNanos) {
                high = middle - 1;
            } else {
                older = present ? middle : 0;
                low = middle + 1;
            }
        }
        if (older > 0 || view.ring().floorSeqno() == 1) {
            return CompletableFuture.completedFuture(older);
        }
        return history.seek(SeekRequest.newBuilder().setTimeNanos(timeNanos));
    }

    /** Goes backwards, since most who ask have missed only the last few batches. */
    private CompletableFuture<Long> findBatch(LogView view, StreamSequence batch) {
        String name = batch.getStream();
        Bounds bounds =
                view.inspect(state -> new Bounds(state.seqno(), state.nextSequence(name), state.hiddenThrough(name)));
        if (batch.getSequence() < 0 || batch.getSequence() > bounds.nextSequence()) {
            throw new RefusedException(
                    ErrorCode.INVALID_ARGUMENT,
                    "from_sequence: the stream's next batch will be " + bounds.nextSequence());
        }
        if (batch.getSequence() == bounds.nextSequence()) {
            return CompletableFuture.completedFuture(bounds.head());
        }
        RecordReader reader = new RecordReader(view.ring());
        long seqno = bounds.head();
        for (; seqno > bounds.hiddenThrough() && reader.moveTo(seqno); seqno--) {
            long sequence = reader.descriptor().sequence();
            if (reader.isBatch()
                    && sequence <= batch.getSequence()
                    && reader.stream().equals(name)) {
                return CompletableFuture.completedFuture(sequence == batch.getSequence() ? seqno - 1 : seqno);
            }
        }
        if (seqno <= bounds.hiddenThrough()) {
            return CompletableFuture.completedFuture(seqno);
        }
        // History may still have a deleted stream's batch of the same number.
        return history.seek(SeekRequest.newBuilder().setBatch(batch))
                .thenApply(found -> Math.max(found, bounds.hiddenThrough()));
    }

    private record Bounds(long head, long nextSequence, long hiddenThrough) {}
}
