package dev.kvstream.history;

import com.google.common.base.Suppliers;
import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AppendResponse;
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
import dev.kvstream.api.internal.LeaseRequest;
import dev.kvstream.api.internal.LeaseResponse;
import dev.kvstream.api.internal.LoadCacheRequest;
import dev.kvstream.api.internal.LoadStateRequest;
import dev.kvstream.api.internal.LoadStateResponse;
import dev.kvstream.api.internal.ManifestChange;
import dev.kvstream.api.internal.ManifestChangeRequest;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.PlaceRequest;
import dev.kvstream.api.internal.Placement;
import dev.kvstream.api.internal.ReadCacheBlobRequest;
import dev.kvstream.api.internal.SaveStateRequest;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.SeekResponse;
import dev.kvstream.api.internal.SpreadRequest;
import dev.kvstream.api.internal.SpreadResponse;
import dev.kvstream.api.internal.StoredCache;
import dev.kvstream.api.internal.StreamChange;
import dev.kvstream.api.internal.StreamChangeAllowed;
import dev.kvstream.api.v1.GetManifestRequest;
import dev.kvstream.api.v1.HistoryStats;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.history.catalog.StreamChangeCheck;
import dev.kvstream.history.log.AppendPipeline;
import dev.kvstream.history.pubsub.Subscriptions;
import dev.kvstream.service.grpc.Replies;
import dev.kvstream.service.grpc.StreamResponder;
import dev.kvstream.service.server.InternalEndpoint;
import io.grpc.ServerServiceDefinition;
import io.grpc.stub.StreamObserver;
import jakarta.inject.Singleton;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;

/** The history service's gRPC service for the log, the leases, the manifest and the checkpoints of the cache state. */
@Singleton
final class HistoryEndpoint implements HistoryGrpc.AsyncService, InternalEndpoint {

    private final History history;

    HistoryEndpoint(History history) {
        this.history = history;
    }

    @Override
    public ServerServiceDefinition definition() {
        return HistoryGrpc.bindService(this);
    }

    @Override
    public void lease(LeaseRequest request, StreamObserver<LeaseResponse> observer) {
        Replies.reply(observer, () -> history.run(history.leases, parts -> parts.leases.exchange(request)));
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
    public StreamObserver<AppendRequest> append(StreamObserver<AppendResponse> observer) {
        Supplier<AppendPipeline> pipeline = Suppliers.memoize(() -> new AppendPipeline(
                history.requireOpen().writer,
                history.writers,
                streams -> history.wakeups.wake(
                        streams.stream().map(Subscriptions::topicOf).toList())));
        return new StreamResponder<>(
                observer,
                AppendPipeline.MAX_APPENDS,
                request -> history.withStoreErrors(pipeline.get().append(request)));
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
    public void checkStreamChange(StreamChange request, StreamObserver<StreamChangeAllowed> observer) {
        look(observer, parts -> new StreamChangeCheck(parts.store).require(request));
    }

    @Override
    public void spread(SpreadRequest request, StreamObserver<SpreadResponse> observer) {
        look(observer, parts -> parts.spreadSources.exchange(request));
    }

    @Override
    public void getManifest(GetManifestRequest request, StreamObserver<Manifest> observer) {
        look(observer, parts -> parts.manifests.get());
    }

    @Override
    public void changeManifest(ManifestChangeRequest request, StreamObserver<ManifestChange> observer) {
        write(observer, parts -> parts.manifests.change(request));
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
