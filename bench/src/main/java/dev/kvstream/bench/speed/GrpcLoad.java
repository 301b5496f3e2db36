package dev.kvstream.bench.speed;

import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Rig;
import java.util.ArrayDeque;
import java.util.Iterator;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.IntFunction;

/** Publishes and reads standard batches over gRPC. */
final class GrpcLoad {
    /** Also for the peers. */
    static final int IN_FLIGHT = 512;

    /** Batches in a call. */
    static final int MANY = 128;

    private final Cluster cluster;

    GrpcLoad(Cluster cluster) {
        this.cluster = cluster;
    }

    /** Calls go to the streams in turn. Returns batches a second. */
    double publish(List<String> streams, int count, int perCall, Ack ack) throws Exception {
        KvStreamGrpc.KvStreamFutureStub service = KvStreamGrpc.newFutureStub(cluster.channel());
        return perCall
                * pipelined((count + perCall - 1) / perCall, IN_FLIGHT / perCall, call -> {
                    PublishRequest.Builder request = PublishRequest.newBuilder()
                            .setStream(streams.get(call % streams.size()))
                            .setAck(ack);
                    for (int index = call * perCall; index < Math.min(count, (call + 1) * perCall); index++) {
                        request.addPayloads(UnsafeByteOperations.unsafeWrap(Batches.payload(index)));
                    }
                    return service.publish(request.build());
                });
    }

    /** Reads that many from a sequence on, checks their order and size, and returns batches a second. */
    double catchUp(String stream, long first, int count) throws Exception {
        ReadRequest request = ReadRequest.newBuilder()
                .addStreams(stream)
                .setFromSequence(first)
                .setLimit(count)
                .setRaw(true)
                .build();
        return Figures.perSecond(count, () -> {
            long expected = first;
            Iterator<Records> messages =
                    KvStreamGrpc.newBlockingStub(cluster.channel()).follow(request);
            while (messages.hasNext()) {
                for (StreamRecord record : messages.next().getRecordsList()) {
                    Rig.require(
                            record.getBatch().getSequence() == expected++
                                    && !record.getBatch().getPayload().isEmpty(),
                            "a batch is missing");
                }
            }
            Rig.require(expected == first + count, "the last batches are missing");
        });
    }

    /** Makes that many calls, each of which must succeed, and returns calls a second. */
    static double pipelined(int count, int inFlight, IntFunction<Future<?>> call) throws Exception {
        return Figures.perSecond(count, () -> {
            Queue<Future<?>> pending = new ArrayDeque<>();
            for (int index = 0; index < count || !pending.isEmpty(); index++) {
                if (index < count) {
                    pending.add(call.apply(index));
                }
                if (index >= count || pending.size() == inFlight) {
                    pending.remove().get(1, TimeUnit.MINUTES);
                }
            }
        });
    }
}
