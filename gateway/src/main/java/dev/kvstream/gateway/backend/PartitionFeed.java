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
import dev.kvstream.log.PageLimits;
import dev.kvstream.service.ReadTurns;
import dev.kvstream.service.grpc.Statuses;
import dev.kvstream.service.grpc.StreamRequester;
import io.grpc.Channel;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/**
 * The gateway's one stream from a partition. Each request is a credit for one response, so the partition never sends more
 * than was asked for. Pages for readers that are catching up take turns, so that they cannot use up the credits of the
 * live followers, the table and the watermark.
 */
public final class PartitionFeed {

    private static final long PAGE_LIMIT_NANOS = TimeUnit.SECONDS.toNanos(30);
    private static final long UPDATE_LIMIT_NANOS = TimeUnit.SECONDS.toNanos(10);
    private static final int MAX_READS = 128;
    /** A page is large if a single record takes it this far past the size that was asked for. */
    private static final int LARGE_EXCESS_BYTES = 512 << 10;

    private static final int MAX_LARGE_READS = 2;

    private final StreamRequester<FeedRequest, FeedResponse> stream;
    private final ReadTurns catchUpReads;
    private final ReadTurns largeReads;

    /** Readers that are catching up wait while {@code hasRoom} is false. */
    PartitionFeed(Channel replay, BooleanSupplier hasRoom) {
        this.catchUpReads = new ReadTurns(MAX_READS, hasRoom, System::nanoTime);
        this.largeReads = new ReadTurns(MAX_LARGE_READS, hasRoom, System::nanoTime);
        this.stream = new StreamRequester<>(ReplayGrpc.newStub(replay)::feed, FeedResponse::getId);
    }

    public CompletableFuture<IndexUpdate> indexUpdate(IndexRequest request) {
        return send(FeedRequest.newBuilder().setIndex(request), UPDATE_LIMIT_NANOS)
                .thenApply(FeedResponse::getIndex);
    }

    /** Only the live followers' shared read may wait at the head. */
    CompletableFuture<LogReadResponse> page(LogReadRequest request) {
        if (request.getWaitMs() > 0) {
            return sendRead(request, 0).thenApply(FeedResponse::getPage);
        }
        return catchUpReads
                .run(() -> sendRead(request, PageLimits.bytes(request.getMaxBytes()) + LARGE_EXCESS_BYTES))
                .thenCompose(response -> response.getPageTooLarge()
                        ? largeReads.run(() -> sendRead(request, 0))
                        : CompletableFuture.completedFuture(response))
                .thenApply(FeedResponse::getPage);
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
        catchUpReads.endSlowTurns();
        largeReads.endSlowTurns();
    }

    private CompletableFuture<FeedResponse> sendRead(LogReadRequest request, int maxFramesBytes) {
        return send(FeedRequest.newBuilder().setPage(request).setMaxFramesBytes(maxFramesBytes), PAGE_LIMIT_NANOS);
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
}
