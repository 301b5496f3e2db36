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
import dev.kvstream.service.grpc.Statuses;
import dev.kvstream.service.grpc.StreamRequester;
import io.grpc.Channel;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/**
 * The gateway's one stream from a partition. Each request is a credit for one response, so the partition never sends more
 * than was asked for. Pages for readers that are catching up take turns, so that they cannot use up the credits of the
 * live followers, the table and the watermark.
 */
public final class PartitionFeed {

    private static final long PAGE_LIMIT_NANOS = TimeUnit.SECONDS.toNanos(30);
    private static final long UPDATE_LIMIT_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final StreamRequester<FeedRequest, FeedResponse> stream;
    private final ReadTurns catchUpReads = new ReadTurns(System::nanoTime);

    PartitionFeed(Channel replay) {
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
                : catchUpReads.run(() -> send(page, PAGE_LIMIT_NANOS));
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
        catchUpReads.endSlowTurns();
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
