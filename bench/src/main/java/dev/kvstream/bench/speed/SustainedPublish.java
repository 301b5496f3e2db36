package dev.kvstream.bench.speed;

import dev.kvstream.api.v1.Ack;
import dev.kvstream.bench.measure.Target;
import dev.kvstream.bench.rig.Pipeline;
import dev.kvstream.bench.sustained.Destination;
import dev.kvstream.bench.sustained.KvstreamDestination;
import dev.kvstream.bench.sustained.LruTraffic;
import dev.kvstream.bench.sustained.MongoDestination;
import dev.kvstream.bench.sustained.NatsDestination;
import dev.kvstream.bench.sustained.SustainedRate;
import java.io.IOException;

/** The three sustained publish rates, each with its peer and its target. */
final class SustainedPublish {
    private SustainedPublish() {}

    static void stored(Run run) throws Exception {
        LruTraffic traffic = new LruTraffic();
        try (KvstreamDestination ours = kvstream(run, traffic, Ack.ACK_STORED, Pipeline.BATCHES_PER_CALL);
                Destination peer = new MongoDestination(run.log("peer-mongod"), run.folder("peer-mongo"), traffic)) {
            SustainedRate.measure(
                    run.table(),
                    "`ack=stored`, 128 batches a call, sustained",
                    run.onJvm(Target.atLeast(1)),
                    ours,
                    peer);
        }
    }

    static void logged(Run run) throws Exception {
        besideNats(run, "`ack=logged`, 128 batches a call, sustained", Pipeline.BATCHES_PER_CALL, Target.atLeast(1));
    }

    static void streamed(Run run) throws Exception {
        besideNats(run, "`ack=logged`, one batch a message, streamed, sustained", 1, Target.atLeast(0.7));
    }

    private static void besideNats(Run run, String workload, int perRequest, Target target) throws Exception {
        LruTraffic traffic = new LruTraffic();
        try (KvstreamDestination ours = kvstream(run, traffic, Ack.ACK_LOGGED, perRequest);
                Destination peer = new NatsDestination(run.log("nats"), run.folder("nats"), traffic, perRequest)) {
            SustainedRate.measure(run.table(), workload, run.onJvm(target), ours, peer);
        }
    }

    private static KvstreamDestination kvstream(Run run, LruTraffic traffic, Ack ack, int perRequest)
            throws IOException {
        return new KvstreamDestination(
                run.cluster(run.options().with(SustainedRate.SETTINGS)), traffic, ack, perRequest);
    }
}
