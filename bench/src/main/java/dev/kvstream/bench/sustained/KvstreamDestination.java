package dev.kvstream.bench.sustained;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.common.collect.Lists;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.bench.rig.Backlog;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Pipeline;
import dev.kvstream.bench.rig.ProcessGroup;
import dev.kvstream.bench.rig.Statistics;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * kvstream, through gRPC. Consecutive unary calls go to different streams, so no stream has two of them in flight and
 * each stream's batches stay in order. The sender never gets so far ahead that the ring would refuse a publish.
 */
public final class KvstreamDestination implements Destination {
    /** How far the sender may be ahead of the slowest reader of the ring. */
    private static final double RING_SHARE = 0.75;

    private final Cluster cluster;
    private final Backlog backlog;
    private final WriteBack writeBack;
    private final int perRequest;
    private final List<PublishRequest> requests;
    private final double cyclesPerRing;

    /** These two count batches since the publisher started. */
    private long sent;

    private long sendLimit;

    /** With one batch in a request, the requests are sent on a {@code PublishStream} call, and otherwise as unary calls. */
    public KvstreamDestination(Cluster cluster, LruTraffic traffic, Ack ack, int perRequest) throws IOException {
        this.cluster = cluster;
        this.backlog = new Backlog(cluster.http());
        this.writeBack = new WriteBack(
                cluster.historyFolder(), requireNonNull(cluster.ring().getParent()));
        this.perRequest = perRequest;
        this.requests = Lists.partition(traffic.inRunsOf(perRequest), perRequest).stream()
                .map(batches -> request(batches, ack))
                .toList();
        Statistics start = backlog.awaitDrained(0);
        this.cyclesPerRing = (double) start.ringBytes() / traffic.bytes();
        this.sent = start.takenBatches();
    }

    @Override
    public String name() {
        return "kvstream";
    }

    @Override
    public ProcessGroup processes() {
        return new ProcessGroup(cluster.pids().values());
    }

    @Override
    public WriteBack writeBack() {
        return writeBack;
    }

    @Override
    public void publishCycle() throws Exception {
        sendLimit = sent + window();
        if (perRequest == 1) {
            try (PublishStreamCall call = new PublishStreamCall(cluster.channel())) {
                for (PublishRequest request : requests) {
                    awaitRoom();
                    call.send(request);
                }
                call.awaitResults();
            }
        } else {
            KvStreamGrpc.KvStreamFutureStub service = KvStreamGrpc.newFutureStub(cluster.channel());
            Pipeline.run(requests.size(), Pipeline.BATCHES_IN_FLIGHT / perRequest, index -> {
                awaitRoom();
                return service.publish(requests.get(index));
            });
        }
        backlog.awaitDrained(sent);
    }

    @Override
    public long expired() throws IOException {
        return backlog.awaitDrained(sent).expiredRecords();
    }

    @Override
    public void close() {
        // The cluster belongs to the run, and serves the next workload too.
    }

    int cyclesToFill(int rings) {
        return (int) Math.ceil(rings * cyclesPerRing);
    }

    /** Returns each way in which the log, the state or the index is not what the traffic should have made it. */
    List<String> faults() throws IOException {
        List<String> faults = new ArrayList<>();
        Statistics now = backlog.awaitDrained(sent);
        if (now.losses() > 0 || now.takenBatches() != sent) {
            faults.add("batches were lost, repeated or not understood: "
                    + now.json().path("partitions"));
        }
        long blocks = (long) LruTraffic.ENGINES * LruTraffic.BLOCKS_PER_ENGINE;
        if (now.stateBlocks() != blocks) {
            faults.add("the state holds " + now.stateBlocks() + " blocks instead of " + blocks);
        }
        for (int engine = 0; engine < LruTraffic.ENGINES; engine++) {
            String stream = requests.get(engine).getStream();
            JsonNode status =
                    cluster.http().json("GET", "/api/v1/streams/" + stream, "").required("status");
            if (status.at("/blocks/GPU").asLong() != LruTraffic.BLOCKS_PER_ENGINE
                    || status.path("stale").asBoolean()
                    || status.path("incomplete").asBoolean()) {
                faults.add(stream + " is stale, incomplete or has the wrong number of blocks: " + status);
            }
        }
        return faults;
    }

    /** Counts one more request as sent, once it fits. A wait lasts until there is room for many, to save polls. */
    private void awaitRoom() throws IOException {
        sent += perRequest;
        if (sent > sendLimit) {
            sendLimit = limit(backlog.await(now -> sent + window() / 8 - limit(now)));
        }
    }

    private long limit(Statistics now) {
        return now.takenBatches() - now.largestLag() + window();
    }

    private long window() {
        return (long) (RING_SHARE * cyclesPerRing * LruTraffic.BATCHES);
    }

    private static PublishRequest request(List<LruTraffic.Batch> batches, Ack ack) {
        PublishRequest.Builder request =
                PublishRequest.newBuilder().setStream(batches.get(0).stream()).setAck(ack);
        batches.forEach(batch -> request.addPayloads(UnsafeByteOperations.unsafeWrap(batch.payload())));
        return request.build();
    }
}
