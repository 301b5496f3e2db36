package dev.kvstream.history;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AttachRequest;
import dev.kvstream.api.internal.FindGapRequest;
import dev.kvstream.api.internal.FindGapResponse;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.HistoryStatsRequest;
import dev.kvstream.api.internal.LoadStateRequest;
import dev.kvstream.api.internal.LoadStateResponse;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.SaveStateRequest;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.SeekResponse;
import dev.kvstream.api.v1.HistoryStats;
import dev.kvstream.service.Replies;
import io.grpc.stub.StreamObserver;
import io.quarkus.grpc.GrpcService;
import java.util.concurrent.CompletableFuture;

/** The history service's gRPC service. */
@GrpcService
public class HistoryEndpoint extends HistoryGrpc.HistoryImplBase {
    private final History history;

    HistoryEndpoint(History history) {
        this.history = history;
    }

    @Override
    public void openEpoch(OpenEpochRequest request, StreamObserver<PartitionInfo> observer) {
        Replies.reply(observer, () -> history.write(writer -> writer.openEpoch(request)));
    }

    @Override
    public void attach(AttachRequest request, StreamObserver<PartitionInfo> observer) {
        Replies.reply(observer, () -> history.write(writer -> writer.attach(request)));
    }

    @Override
    public void append(AppendRequest request, StreamObserver<PartitionInfo> observer) {
        Replies.reply(observer, () -> history.write(writer -> writer.append(request)));
    }

    @Override
    public void saveState(SaveStateRequest request, StreamObserver<PartitionInfo> observer) {
        Replies.reply(observer, () -> history.write(writer -> writer.saveState(request)));
    }

    @Override
    public void read(HistoryReadRequest request, StreamObserver<HistoryReadResponse> observer) {
        Replies.reply(observer, () -> history.read(reader -> reader.read(request)));
    }

    @Override
    public void seek(SeekRequest request, StreamObserver<SeekResponse> observer) {
        Replies.reply(observer, () -> history.read(reader -> reader.seek(request)));
    }

    @Override
    public void findGap(FindGapRequest request, StreamObserver<FindGapResponse> observer) {
        Replies.reply(observer, () -> history.read(reader -> reader.findGap(request)));
    }

    @Override
    public void loadState(LoadStateRequest request, StreamObserver<LoadStateResponse> observer) {
        Replies.reply(observer, () -> history.read(reader -> reader.loadState(request)));
    }

    @Override
    public void getStats(HistoryStatsRequest request, StreamObserver<HistoryStats> observer) {
        Replies.reply(observer, () -> CompletableFuture.completedFuture(history.stats()));
    }
}
