package dev.kvstream.replay;

import dev.kvstream.api.internal.FindKeyRequest;
import dev.kvstream.api.internal.FindKeyResponse;
import dev.kvstream.api.internal.IndexRequest;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.ReplayGrpc;
import dev.kvstream.api.internal.ReplayOutputs;
import dev.kvstream.api.internal.ReplayOutputsRequest;
import dev.kvstream.api.internal.ReplayStatsRequest;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.internal.Stored;
import dev.kvstream.api.v1.ReplayStats;
import dev.kvstream.service.Replies;
import dev.kvstream.service.StreamedReply;
import io.grpc.stub.StreamObserver;
import io.quarkus.grpc.GrpcService;
import java.util.concurrent.CompletableFuture;

/** The replay service's gRPC service, which the gateway calls. */
@GrpcService
public class ReplayEndpoint extends ReplayGrpc.ReplayImplBase {
    private final Replay replay;

    ReplayEndpoint(Replay replay) {
        this.replay = replay;
    }

    @Override
    public void resolve(ResolveRequest request, StreamObserver<ResolveResponse> observer) {
        Replies.reply(observer, () -> replay.resolver.describe(request));
    }

    @Override
    public void read(LogReadRequest request, StreamObserver<LogReadResponse> observer) {
        Replies.reply(observer, () -> replay.reader.read(request));
    }

    @Override
    public void awaitStored(Receipt request, StreamObserver<Stored> observer) {
        Replies.reply(observer, () -> replay.stored.await(request));
    }

    @Override
    public void snapshot(SnapshotRequest request, StreamObserver<SnapshotPart> observer) {
        StreamedReply.send(observer, replay.stateWorkers, () -> replay.cache.snapshot(request));
    }

    @Override
    public void findKey(FindKeyRequest request, StreamObserver<FindKeyResponse> observer) {
        Replies.reply(observer, () -> replay.cache.findKey(request));
    }

    @Override
    public void dumpIndex(IndexRequest request, StreamObserver<IndexUpdate> observer) {
        StreamedReply.send(
                observer, replay.stateWorkers, () -> replay.cache.indexFeed().dump(request));
    }

    @Override
    public void readIndex(IndexRequest request, StreamObserver<IndexUpdate> observer) {
        Replies.reply(observer, () -> replay.cache.indexFeed().read(request));
    }

    @Override
    public void listOutputs(ReplayOutputsRequest request, StreamObserver<ReplayOutputs> observer) {
        Replies.reply(observer, replay.sockets::list);
    }

    @Override
    public void getStats(ReplayStatsRequest request, StreamObserver<ReplayStats> observer) {
        Replies.reply(observer, () -> CompletableFuture.completedFuture(replay.stats()));
    }
}
