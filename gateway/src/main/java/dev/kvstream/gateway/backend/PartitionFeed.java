package dev.kvstream.gateway.backend;

import dev.kvstream.api.internal.FeedRequest;
import dev.kvstream.api.internal.FeedResponse;
import dev.kvstream.api.internal.IndexRequest;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.ReplayGrpc;
import dev.kvstream.api.internal.WatermarkRequest;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Statuses;
import dev.kvstream.service.grpc.StreamRequester;
import io.grpc.ManagedChannel;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/**
 * The gateway's one stream from a partition. Each request is a credit for one response, so the partition never sends more
 * than was asked for. Pages for readers that are catching up take turns, so that they cannot use up the credits of the
 * live followers, the table and the watermark.
 */
public final class PartitionFeed {
    /** The replay service takes twice as many requests at once. */
    private static final int MAX_CATCH_UP_READS = 128;

    private static final int MAX_WAITING_READS = 16_384;
    private static final long PAGE_LIMIT_NANOS = TimeUnit.SECONDS.toNanos(30);
    private static final long UPDATE_LIMIT_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final StreamRequester<FeedRequest, FeedResponse> stream;
    private final Queue<CompletableFuture<Boolean>> waitingReads = new ArrayDeque<>();
    private int catchUpReads;

    PartitionFeed(ManagedChannel replay) {
        this.stream = new StreamRequester<>(ReplayGrpc.newStub(replay)::feed, FeedResponse::getId);
    }

    public CompletableFuture<IndexUpdate> indexUpdate(IndexRequest request) {
        return send(FeedRequest.newBuilder().setIndex(request), UPDATE_LIMIT_NANOS)
                .thenApply(FeedResponse::getIndex);
    }

    /** Only the live followers' shared read may wait at the head. */
    CompletableFuture<LogReadResponse> page(LogReadRequest request) {
        FeedRequest.Builder page = FeedRequest.newBuilder().setPage(request);
        CompletableFuture<FeedResponse> response = request.getWaitMs() > 0
                ? send(page, PAGE_LIMIT_NANOS)
                : awaitTurn()
                        .thenCompose(turn -> send(page, PAGE_LIMIT_NANOS))
                        .whenComplete((answer, failure) -> passTurnOn());
        return response.thenApply(FeedResponse::getPage);
    }

    /** What history has, once it has that seqno or a second has passed. */
    CompletableFuture<PartitionInfo> watermark(long seqno) {
        return send(
                        FeedRequest.newBuilder()
                                .setWatermark(WatermarkRequest.newBuilder().setSeqno(seqno)),
                        UPDATE_LIMIT_NANOS)
                .thenApply(FeedResponse::getWatermark);
    }

    void checkDeadlines(long nowNanos) {
        stream.cancelIfOverdue(nowNanos);
    }

    private CompletableFuture<FeedResponse> send(FeedRequest.Builder request, long limitNanos) {
        return stream.send(id -> request.setId(id).build(), System.nanoTime() + limitNanos)
                .thenApply(response -> {
                    if (response.hasError()) {
                        throw Statuses.toException(response.getError());
                    }
                    return response;
                });
    }

    private synchronized CompletableFuture<Boolean> awaitTurn() {
        if (catchUpReads < MAX_CATCH_UP_READS) {
            catchUpReads++;
            return CompletableFuture.completedFuture(true);
        }
        if (waitingReads.size() >= MAX_WAITING_READS) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED, MAX_WAITING_READS + " reads are waiting already; try again");
        }
        CompletableFuture<Boolean> turn = new CompletableFuture<>();
        waitingReads.add(turn);
        return turn;
    }

    private void passTurnOn() {
        CompletableFuture<Boolean> next;
        synchronized (this) {
            next = waitingReads.poll();
            if (next == null) {
                catchUpReads--;
                return;
            }
        }
        next.complete(true);
    }
}
