package dev.kvstream.publisher.log;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AppendResponse;
import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.GapReason;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.LoadStateRequest;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.state.Checkpoint;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Calls;
import dev.kvstream.service.grpc.StreamRequester;
import io.grpc.Channel;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** History's copy of one partition's log. Every call blocks, and throws a {@link ServiceException} if history is down. */
public final class HistoryLog {
    private static final Duration DEADLINE = Duration.ofSeconds(30);

    /**
     * A fold of the log up to history's head.
     *
     * @param lastMissingSeqno the last record that the fold needed and history did not have; 0 if it is exact
     */
    public record Fold(PartitionState state, long lastMissingSeqno) {}

    private final Channel channel;
    private final int partition;

    public HistoryLog(Channel channel, int partition) {
        this.channel = channel;
        this.partition = partition;
    }

    /** The page of records after a seqno. It stops before a gap, and has only that gap if it starts in one. */
    public HistoryReadResponse read(long afterSeqno) {
        return Calls.await(
                stub()::read,
                HistoryReadRequest.newBuilder()
                        .setPartition(partition)
                        .setAfterSeqno(afterSeqno)
                        .build());
    }

    /** Folds the records after history's checkpoint, or after a state that is on the log and has come further. */
    public Fold fold(PartitionInfo info, @Nullable PartitionState known) throws IOException {
        PartitionState state = known != null && known.seqno() >= info.getStateSeqno() ? known : loadState();
        state.setEpochs(info.getEpochsList());
        long lastMissing = 0;
        while (state.seqno() < info.getHeadSeqno()) {
            HistoryReadResponse page = read(state.seqno());
            long through = page.getThroughSeqno();
            if (through <= state.seqno()) {
                throw new RefusedException(ErrorCode.UNAVAILABLE, "history's log has become shorter");
            }
            List<Frame> records = ByteStrings.framesOf(page.getFrames());
            Optional<Epoch> next = state.epochs().startingAfter(through);
            if (next.isPresent() && isLostRing(page)) {
                state.skipLostRing(next.get());
            } else {
                lastMissing = records.size() == through - state.seqno() ? lastMissing : through;
                records.forEach(state::apply);
                state.skipThrough(through);
            }
        }
        return new Fold(state, lastMissing);
    }

    /** Stores records that the replay service has not, and returns history's head. */
    public long append(AppendRequest request) {
        StreamRequester<AppendRequest, AppendResponse> call =
                new StreamRequester<>(stub()::append, AppendResponse::getId);
        return Futures.await(call.send(id ->
                        request.toBuilder().setPartition(partition).setId(id).build()))
                .getInfo()
                .getHeadSeqno();
    }

    PartitionInfo openEpoch(OpenEpochRequest.Builder request) {
        return Calls.await(stub()::openEpoch, request.setPartition(partition).build());
    }

    private PartitionState loadState() throws IOException {
        ByteString saved = Calls.await(
                        stub()::loadState,
                        LoadStateRequest.newBuilder().setPartition(partition).build())
                .getState();
        return new PartitionState(
                saved.isEmpty() ? PartitionCheckpoint.getDefaultInstance() : Checkpoint.decode(saved.toByteArray()));
    }

    private static boolean isLostRing(HistoryReadResponse page) {
        return page.getGapsList().stream().anyMatch(gap -> gap.getReason() == GapReason.GAP_REASON_RING_LOST);
    }

    private HistoryGrpc.HistoryStub stub() {
        return HistoryGrpc.newStub(channel).withDeadlineAfter(DEADLINE);
    }
}
