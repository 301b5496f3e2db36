package dev.kvstream.history;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AttachRequest;
import dev.kvstream.api.internal.CacheBlobPart;
import dev.kvstream.api.internal.CacheChunk;
import dev.kvstream.api.internal.CacheChunkStored;
import dev.kvstream.api.internal.CacheReport;
import dev.kvstream.api.internal.CacheTerms;
import dev.kvstream.api.internal.CommitCacheRequest;
import dev.kvstream.api.internal.FindGapRequest;
import dev.kvstream.api.internal.FindGapResponse;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.HistoryStatsRequest;
import dev.kvstream.api.internal.LoadCacheRequest;
import dev.kvstream.api.internal.LoadStateRequest;
import dev.kvstream.api.internal.LoadStateResponse;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.PlaceRequest;
import dev.kvstream.api.internal.Placement;
import dev.kvstream.api.internal.ReadCacheBlobRequest;
import dev.kvstream.api.internal.SaveStateRequest;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.SeekResponse;
import dev.kvstream.api.internal.StoredCache;
import dev.kvstream.api.v1.GetManifestRequest;
import dev.kvstream.api.v1.HistoryStats;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.PutManifestRequest;
import dev.kvstream.history.pubsub.Subscriptions;
import dev.kvstream.service.Replies;
import io.grpc.stub.StreamObserver;
import io.quarkus.grpc.GrpcService;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** The history service's gRPC service for the log, the manifest and the checkpoints of the cache state. */
@GrpcService
public class HistoryEndpoint extends HistoryGrpc.HistoryImplBase {

    private final History history;

    HistoryEndpoint(History history) {
        this.history = history;
    }

    @Override
    public void openEpoch(OpenEpochRequest request, StreamObserver<PartitionInfo> observer) {
        write(observer, parts -> parts.writer.openEpoch(request));
    }

    @Override
    public void attach(AttachRequest request, StreamObserver<PartitionInfo> observer) {
        write(observer, parts -> parts.writer.attach(request));
    }

    @Override
    public void append(AppendRequest request, StreamObserver<PartitionInfo> observer) {
        write(observer, parts -> {
            PartitionInfo info = parts.writer.append(request);

            history.wakeups.wake(request.getRecordsList().stream()
                    .map(LogRecord::getStream)
                    .distinct()
                    .map(Subscriptions::topicOf)
                    .toList());
            return info;
        });
    }

    @Override
    public void saveState(SaveStateRequest request, StreamObserver<PartitionInfo> observer) {
        write(observer, parts -> parts.writer.saveState(request));
    }

    @Override
    public void read(HistoryReadRequest request, StreamObserver<HistoryReadResponse> observer) {
        look(observer, parts -> parts.reader.read(request));
    }

    @Override
    public void seek(SeekRequest request, StreamObserver<SeekResponse> observer) {
        look(observer, parts -> parts.reader.seek(request));
    }

    @Override
    public void findGap(FindGapRequest request, StreamObserver<FindGapResponse> observer) {
        look(observer, parts -> parts.reader.findGap(request));
    }

    @Override
    public void loadState(LoadStateRequest request, StreamObserver<LoadStateResponse> observer) {
        look(observer, parts -> parts.reader.loadState(request));
    }

    @Override
    public void place(PlaceRequest request, StreamObserver<Placement> observer) {
        look(observer, parts -> parts.catalog.place(request));
    }

    @Override
    public void getManifest(GetManifestRequest request, StreamObserver<Manifest> observer) {
        look(observer, parts -> parts.manifests.get());
    }

    @Override
    public void putManifest(PutManifestRequest request, StreamObserver<Manifest> observer) {
        write(observer, parts -> parts.manifests.put(request));
    }

    @Override
    public void reportCache(CacheReport request, StreamObserver<CacheTerms> observer) {
        look(observer, parts -> parts.reports.exchange(request));
    }

    @Override
    public void putCacheChunk(CacheChunk request, StreamObserver<CacheChunkStored> observer) {
        onCheckpoints(observer, parts -> parts.checkpoints.put(request));
    }

    @Override
    public void commitCache(CommitCacheRequest request, StreamObserver<PartitionInfo> observer) {
        onCheckpoints(observer, parts -> parts.checkpoints.commit(request));
    }

    @Override
    public void loadCache(LoadCacheRequest request, StreamObserver<StoredCache> observer) {
        onCheckpoints(observer, parts -> parts.checkpoints.load(request.getPartition()));
    }

    @Override
    public void readCacheBlob(ReadCacheBlobRequest request, StreamObserver<CacheBlobPart> observer) {
        onCheckpoints(observer, parts -> parts.checkpoints.read(request));
    }

    @Override
    public void getStats(HistoryStatsRequest request, StreamObserver<HistoryStats> observer) {
        Replies.reply(observer, () -> CompletableFuture.completedFuture(history.stats()));
    }

    private <T> void write(StreamObserver<T> observer, Function<Parts, T> call) {
        Replies.reply(observer, () -> history.run(history.writers, call));
    }

    private <T> void onCheckpoints(StreamObserver<T> observer, Function<Parts, T> call) {
        Replies.reply(observer, () -> history.run(history.checkpoints, call));
    }

    private <T> void look(StreamObserver<T> observer, Function<Parts, T> call) {
        Replies.reply(observer, () -> history.run(history.readers, call));
    }
}
