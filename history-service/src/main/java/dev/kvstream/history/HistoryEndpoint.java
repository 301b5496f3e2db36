package dev.kvstream.history;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AttachRequest;
import dev.kvstream.api.internal.FindGapRequest;
import dev.kvstream.api.internal.FindGapResponse;
import dev.kvstream.api.internal.FindKeyRequest;
import dev.kvstream.api.internal.FindKeyResponse;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.HistoryStatsRequest;
import dev.kvstream.api.internal.LoadStateRequest;
import dev.kvstream.api.internal.LoadStateResponse;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.PlaceRequest;
import dev.kvstream.api.internal.Placement;
import dev.kvstream.api.internal.SaveStateRequest;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.SeekResponse;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.v1.GetManifestRequest;
import dev.kvstream.api.v1.HistoryStats;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.PutManifestRequest;
import dev.kvstream.history.pubsub.Subscriptions;
import dev.kvstream.service.Refusals;
import dev.kvstream.service.Replies;
import dev.kvstream.service.StreamedReply;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import io.quarkus.grpc.GrpcService;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;

/** The history service's gRPC service for the log, the manifest and the streams' state. */
@GrpcService
public class HistoryEndpoint extends HistoryGrpc.HistoryImplBase {
    /** Each holds on to the blocks of its moment for as long as its reader takes. */
    private static final int MAX_SNAPSHOTS = 64;

    private final History history;
    private final AtomicInteger openSnapshots = new AtomicInteger();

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
            parts.caches.offer(request);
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
    public void snapshot(SnapshotRequest request, StreamObserver<SnapshotPart> observer) {
        boolean admitted = openSnapshots.incrementAndGet() <= MAX_SNAPSHOTS;
        var unused = StreamedReply.send(observer, history.snapshots, () -> {
                    if (!admitted) {
                        throw Refusals.refuse(
                                Status.RESOURCE_EXHAUSTED,
                                MAX_SNAPSHOTS + " snapshots are being read already; try again");
                    }
                    return history.run(history.snapshots, parts -> parts.caches.snapshot(request));
                })
                .thenRun(openSnapshots::decrementAndGet);
    }

    @Override
    public void findKey(FindKeyRequest request, StreamObserver<FindKeyResponse> observer) {
        Replies.reply(observer, () -> history.run(history.snapshots, parts -> parts.caches.findKey(request)));
    }

    @Override
    public void getStats(HistoryStatsRequest request, StreamObserver<HistoryStats> observer) {
        Replies.reply(observer, () -> CompletableFuture.completedFuture(history.stats()));
    }

    private <T> void write(StreamObserver<T> observer, Function<Parts, T> call) {
        Replies.reply(observer, () -> history.run(history.writers, call));
    }

    private <T> void look(StreamObserver<T> observer, Function<Parts, T> call) {
        Replies.reply(observer, () -> history.run(history.readers, call));
    }
}
