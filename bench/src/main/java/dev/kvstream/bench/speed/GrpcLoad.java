package dev.kvstream.bench.speed;

import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.bench.measure.Work;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Pipeline;
import dev.kvstream.bench.rig.Rig;
import java.util.Iterator;
import java.util.List;

/** Publishes and reads standard batches over gRPC. */
final class GrpcLoad {
    private final Cluster cluster;

    GrpcLoad(Cluster cluster) {
        this.cluster = cluster;
    }

    /** Calls of many batches go to the streams in turn. Returns batches a second. */
    double publish(List<String> streams, int count, Ack ack) throws Exception {
        KvStreamGrpc.KvStreamFutureStub service = KvStreamGrpc.newFutureStub(cluster.channel());
        int perCall = Pipeline.BATCHES_PER_CALL;
        Pipeline.Call publish = call -> {
            PublishRequest.Builder request = PublishRequest.newBuilder()
                    .setStream(streams.get(call % streams.size()))
                    .setAck(ack);
            for (int index = call * perCall; index < Math.min(count, (call + 1) * perCall); index++) {
                request.addPayloads(UnsafeByteOperations.unsafeWrap(Batches.payload(index)));
            }
            return service.publish(request.build());
        };
        return Work.perSecond(
                count,
                () -> Pipeline.run((count + perCall - 1) / perCall, Pipeline.BATCHES_IN_FLIGHT / perCall, publish));
    }

    /** Reads that many from a sequence on, checks their order and size, and returns batches a second. */
    double catchUp(String stream, long first, int count) throws Exception {
        ReadRequest request = ReadRequest.newBuilder()
                .addStreams(stream)
                .setFromSequence(first)
                .setLimit(count)
                .setRaw(true)
                .build();
        return Work.perSecond(count, () -> {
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
}
