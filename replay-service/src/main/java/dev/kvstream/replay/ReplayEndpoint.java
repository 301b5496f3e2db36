package dev.kvstream.replay;

import dev.kvstream.api.internal.FeedRequest;
import dev.kvstream.api.internal.FeedResponse;
import dev.kvstream.api.internal.FindGapRequest;
import dev.kvstream.api.internal.FindGapResponse;
import dev.kvstream.api.internal.FindKeyRequest;
import dev.kvstream.api.internal.FindKeyResponse;
import dev.kvstream.api.internal.IndexRequest;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.ReplayGrpc;
import dev.kvstream.api.internal.ReplayOutputs;
import dev.kvstream.api.internal.ReplayOutputsRequest;
import dev.kvstream.api.internal.ReplayStatsRequest;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.v1.ReplayStats;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Replies;
import dev.kvstream.service.grpc.Statuses;
import dev.kvstream.service.grpc.StreamResponder;
import dev.kvstream.service.grpc.StreamedReply;
import dev.kvstream.service.server.InternalEndpoint;
import io.grpc.ServerServiceDefinition;
import io.grpc.stub.StreamObserver;
import jakarta.inject.Singleton;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** The replay service's gRPC service, which the gateway calls. */
@Singleton
final class ReplayEndpoint implements ReplayGrpc.AsyncService, InternalEndpoint {
    /** More than a gateway can have outstanding: 128 reads a second that wait for history, for up to 20 seconds each. */
    private static final int MAX_FEED_REQUESTS = 4096;

    private final Replay replay;

    ReplayEndpoint(Replay replay) {
        this.replay = replay;
    }

    @Override
    public ServerServiceDefinition definition() {
        return ReplayGrpc.bindService(this);
    }

    @Override
    public void resolve(ResolveRequest request, StreamObserver<ResolveResponse> observer) {
        Replies.reply(observer, asOwner(() -> replay.resolver.describe(request)));
    }

    @Override
    public StreamObserver<FeedRequest> feed(StreamObserver<FeedResponse> observer) {
        return new StreamResponder<>(
                observer,
                MAX_FEED_REQUESTS,
                request -> Futures.start(asOwner(() -> answer(request)))
                        .exceptionally(failure -> FeedResponse.newBuilder().setError(Statuses.toMessage(failure)))
                        .thenApply(response -> response.setId(request.getId()).build()));
    }

    @Override
    public void findGap(FindGapRequest request, StreamObserver<FindGapResponse> observer) {
        Replies.reply(observer, () -> replay.history.findGap(request.getFirstSeqno(), request.getLastSeqno()));
    }

    @Override
    public void snapshot(SnapshotRequest request, StreamObserver<SnapshotPart> observer) {
        StreamedReply.send(observer, replay.stateWorkers, asOwner(() -> replay.cache.snapshot(request)));
    }

    @Override
    public void findKey(FindKeyRequest request, StreamObserver<FindKeyResponse> observer) {
        Replies.reply(observer, asOwner(() -> replay.cache.findKey(request)));
    }

    @Override
    public void dumpIndex(IndexRequest request, StreamObserver<IndexUpdate> observer) {
        StreamedReply.send(
                observer,
                replay.stateWorkers,
                asOwner(() -> replay.cache.indexFeed().dump(request)));
    }

    @Override
    public void listOutputs(ReplayOutputsRequest request, StreamObserver<ReplayOutputs> observer) {
        Replies.reply(observer, replay.sockets::list);
    }

    @Override
    public void getStats(ReplayStatsRequest request, StreamObserver<ReplayStats> observer) {
        Replies.reply(observer, () -> CompletableFuture.completedFuture(replay.stats()));
    }

    private <T> Supplier<CompletableFuture<T>> asOwner(Supplier<CompletableFuture<T>> call) {
        return () -> {
            replay.tailer.requireOwner();
            return call.get();
        };
    }

    private CompletableFuture<FeedResponse.Builder> answer(FeedRequest request) {
        FeedResponse.Builder response = FeedResponse.newBuilder();
        return switch (request.getWantedCase()) {
            case PAGE ->
                replay.reader
                        .readEncoded(request.getPage())
                        .thenApply(page -> request.getMaxFramesBytes() != 0
                                        && page.getFrames().size() > request.getMaxFramesBytes()
                                ? response.setPageTooLarge(true)
                                : response.setPage(page));
            case INDEX -> replay.cache.indexFeed().read(request.getIndex()).thenApply(response::setIndex);
            case WATERMARK ->
                replay.stored.watermark(request.getWatermark().getSeqno()).thenApply(response::setWatermark);
            case WANTED_NOT_SET ->
                throw new RefusedException(ErrorCode.INVALID_ARGUMENT, "The request asks for nothing");
        };
    }
}
