package dev.kvstream.publisher.failover;

import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.LeaseRequest;
import dev.kvstream.api.internal.LeaseResponse;
import dev.kvstream.api.internal.PartitionLease;
import dev.kvstream.log.RoleMark;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.Calls;
import io.grpc.ManagedChannel;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;

/** One folder's calls about its partition's lease. Each blocks, and throws a {@link ServiceException} if history is down. */
public final class LeaseClient {
    private static final int BEATS_PER_LEASE = 8;

    private final ManagedChannel channel;
    private final int partition;
    private final long holder;
    private final Duration duration;
    private final AtomicLong highestTerm;

    /** The duration is how long a standby waits after this folder's last renewal. */
    public LeaseClient(ManagedChannel channel, int partition, RoleMark role, Duration duration) {
        this.channel = channel;
        this.partition = partition;
        this.holder = role.holder();
        this.duration = duration;
        this.highestTerm = new AtomicLong(role.term());
    }

    /** The highest term that this process has heard of. */
    public long highestTerm() {
        return highestTerm.get();
    }

    void hearOf(long term) {
        highestTerm.accumulateAndGet(term, Math::max);
    }

    Duration duration() {
        return duration;
    }

    /** How often an owner renews, and a standby shows that it is there. */
    Duration beatInterval() {
        return duration.dividedBy(BEATS_PER_LEASE);
    }

    boolean holds(PartitionLease lease) {
        return lease.getHolder() == holder && !lease.getReleased();
    }

    static LeaseRequest.Builder request(LeaseRequest.Action action) {
        return LeaseRequest.newBuilder().setAction(action);
    }

    LeaseResponse send(LeaseRequest.Builder request) {
        request.setPartition(partition).setHolder(holder).setTerm(highestTerm()).setDurationMs((int)
                duration.toMillis());
        try {
            LeaseResponse response = Calls.await(
                    HistoryGrpc.newStub(channel).withDeadlineAfter(duration.dividedBy(2))::lease, request.build());
            hearOf(response.getLease().getTerm());
            return response;
        } catch (ServiceException e) {
            if (e.code() == ErrorCode.DEADLINE_EXCEEDED) {
                // The connection may lead to a replica of history that has died. The next call makes a new one.
                channel.enterIdle();
            }
            throw e;
        }
    }
}
