package dev.kvstream.replay.archive;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AttachRequest;
import dev.kvstream.api.internal.FindGapRequest;
import dev.kvstream.api.internal.FindGapResponse;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.SaveStateRequest;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.SeekResponse;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.service.Calls;
import dev.kvstream.service.Refusals;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** The history service, as one partition sees it. */
public final class HistoryClient {
    private static final long DEADLINE_SECONDS = 20;

    private final HistoryGrpc.HistoryStub stub;
    private final int partition;

    public HistoryClient(ManagedChannel channel, int partition) {
        this.stub = HistoryGrpc.newStub(channel);
        this.partition = partition;
    }

    public CompletableFuture<HistoryReadResponse> read(HistoryReadRequest.Builder request) {
        return forReader(
                Calls.call(stub()::read, request.setPartition(partition).build()));
    }

    public CompletableFuture<Long> seek(SeekRequest.Builder request) {
        return forReader(
                        Calls.call(stub()::seek, request.setPartition(partition).build()))
                .thenApply(SeekResponse::getAfterSeqno);
    }

    CompletableFuture<FindGapResponse> findGap(long firstSeqno, long lastSeqno) {
        FindGapRequest.Builder request =
                FindGapRequest.newBuilder().setFirstSeqno(firstSeqno).setLastSeqno(lastSeqno);
        return forReader(
                Calls.call(stub()::findGap, request.setPartition(partition).build()));
    }

    PartitionInfo attach(FailoverLog epochs) {
        AttachRequest request = AttachRequest.newBuilder()
                .setPartition(partition)
                .addAllEpochs(epochs.epochs())
                .build();
        return Calls.call(stub()::attach, request).join();
    }

    PartitionInfo append(AppendRequest.Builder request) {
        return Calls.call(stub()::append, request.setPartition(partition).build())
                .join();
    }

    PartitionInfo saveState(SaveStateRequest.Builder request) {
        return Calls.call(stub()::saveState, request.setPartition(partition).build())
                .join();
    }

    private HistoryGrpc.HistoryStub stub() {
        return stub.withDeadlineAfter(DEADLINE_SECONDS, TimeUnit.SECONDS);
    }

    /** Whatever went wrong between the two services, a reader can only try again. */
    private static <T> CompletableFuture<T> forReader(CompletableFuture<T> call) {
        return call.exceptionally(failure -> {
            throw Refusals.refuse(Status.UNAVAILABLE, "History cannot be read: " + Calls.describe(failure));
        });
    }
}
