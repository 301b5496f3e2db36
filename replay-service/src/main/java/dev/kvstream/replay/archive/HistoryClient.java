package dev.kvstream.replay.archive;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AppendResponse;
import dev.kvstream.api.internal.AttachRequest;
import dev.kvstream.api.internal.FindGapRequest;
import dev.kvstream.api.internal.FindGapResponse;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.LeaseRequest;
import dev.kvstream.api.internal.LeaseResponse;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.SaveStateRequest;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.SeekResponse;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.service.Futures;
import dev.kvstream.service.ReadTurns;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Calls;
import dev.kvstream.service.grpc.StreamRequester;
import io.grpc.ManagedChannel;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** The history service, as one partition sees it. */
public final class HistoryClient {
    private static final long DEADLINE_SECONDS = 20;
    /** History reads on four threads, so more reads than this would only queue their pages in its memory. */
    private static final int MAX_READS = 8;

    private final ReadTurns reads = new ReadTurns(MAX_READS, () -> true, System::nanoTime);
    private final HistoryGrpc.HistoryStub stub;
    private final StreamRequester<AppendRequest, AppendResponse> appends;
    private final int partition;

    public HistoryClient(ManagedChannel channel, int partition) {
        this.stub = HistoryGrpc.newStub(channel);
        this.appends = new StreamRequester<>(stub::append, AppendResponse::getId);
        this.partition = partition;
    }

    /** The wait for a turn counts towards the read's deadline. */
    public CompletableFuture<HistoryReadResponse> read(HistoryReadRequest.Builder request) {
        HistoryGrpc.HistoryStub timed = stub();
        HistoryReadRequest built = request.setPartition(partition).build();
        return forReader(reads.run(() -> Calls.call(timed::read, built)));
    }

    public CompletableFuture<Long> seek(SeekRequest.Builder request) {
        return forReader(
                        Calls.call(stub()::seek, request.setPartition(partition).build()))
                .thenApply(SeekResponse::getAfterSeqno);
    }

    public CompletableFuture<FindGapResponse> findGap(long firstSeqno, long lastSeqno) {
        FindGapRequest.Builder request =
                FindGapRequest.newBuilder().setFirstSeqno(firstSeqno).setLastSeqno(lastSeqno);
        return forReader(
                Calls.call(stub()::findGap, request.setPartition(partition).build()));
    }

    /** Fails unless that is history's present epoch. */
    public CompletableFuture<Boolean> requireCurrent(long epoch) {
        return forReader(observe()).thenApply(info -> {
            if (info.getEpochsCount() > 0
                    && new FailoverLog(info.getEpochsList()).current().getId() != epoch) {
                throw new RefusedException(ErrorCode.UNAVAILABLE, "The partition has a new owner; try again");
            }
            return true;
        });
    }

    PartitionInfo describe() {
        return Futures.await(observe());
    }

    PartitionInfo attach(FailoverLog epochs) {
        AttachRequest request = AttachRequest.newBuilder()
                .setPartition(partition)
                .addAllEpochs(epochs.epochs())
                .build();
        return Calls.await(stub()::attach, request);
    }

    /** Appends go on one stream, in order. When one fails, so do all that are outstanding. */
    CompletableFuture<PartitionInfo> append(AppendRequest request) {
        return appends.send(
                        id -> request.toBuilder()
                                .setPartition(partition)
                                .setId(id)
                                .build(),
                        System.nanoTime() + TimeUnit.SECONDS.toNanos(DEADLINE_SECONDS))
                .thenApply(AppendResponse::getInfo);
    }

    /** Fails the outstanding appends if one of them is overdue. */
    void checkDeadlines() {
        appends.cancelIfOverdue(System.nanoTime());
    }

    PartitionInfo saveState(SaveStateRequest.Builder request) {
        return Calls.await(stub()::saveState, request.setPartition(partition).build());
    }

    private CompletableFuture<PartitionInfo> observe() {
        return Calls.call(
                        stub()::lease,
                        LeaseRequest.newBuilder().setPartition(partition).build())
                .thenApply(LeaseResponse::getInfo);
    }

    private HistoryGrpc.HistoryStub stub() {
        return stub.withDeadlineAfter(DEADLINE_SECONDS, TimeUnit.SECONDS);
    }

    /** Whatever went wrong between the two services, a reader can only try again. */
    private static <T> CompletableFuture<T> forReader(CompletableFuture<T> call) {
        return call.exceptionally(failure -> {
            throw new RefusedException(ErrorCode.UNAVAILABLE, "History cannot be read: " + Failures.describe(failure));
        });
    }
}
