package dev.kvstream.bench.speed;

import dev.kvstream.api.v1.Ack;
import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Target;
import dev.kvstream.bench.measure.Turns;
import dev.kvstream.bench.measure.Work;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.NatsServer;
import dev.kvstream.bench.rig.Pipeline;
import dev.kvstream.bench.rig.Rig;
import io.nats.client.Connection;
import io.nats.client.IterableConsumer;
import io.nats.client.JetStream;
import io.nats.client.api.DeliverPolicy;
import io.nats.client.api.OrderedConsumerConfiguration;
import io.nats.client.api.StorageType;
import io.nats.client.api.StreamConfiguration;
import java.time.Duration;
import java.util.List;

/** A catch-up over gRPC, beside an ordered consumer of NATS JetStream on file storage. */
final class CatchUp {
    private static final int BATCHES = 20_000;
    private static final String STREAM = "catchup";

    private CatchUp() {}

    static void measure(Run run) throws Exception {
        Cluster cluster = run.cluster();
        GrpcLoad load = new GrpcLoad(cluster);
        load.publish(List.of(STREAM), BATCHES, Ack.ACK_STORED);
        cluster.awaitIdle();
        try (NatsServer server = new NatsServer(run.log("nats"), run.folder("nats"))) {
            Connection nats = server.connection();
            nats.jetStreamManagement()
                    .addStream(StreamConfiguration.builder()
                            .name(STREAM)
                            .subjects(STREAM)
                            .storageType(StorageType.File)
                            .build());
            JetStream stream = nats.jetStream();
            Pipeline.run(
                    BATCHES, Pipeline.BATCHES_IN_FLIGHT, index -> stream.publishAsync(STREAM, Batches.payload(index)));
            Comparison rates = Turns.compare(
                    () -> load.catchUp(STREAM, 0, BATCHES), () -> Work.perSecond(BATCHES, () -> read(nats)));
            run.table().row("Catch-up over gRPC", "batches/s", NatsServer.NAME, rates, run.onJvm(Target.atLeast(1)));
        }
    }

    private static void read(Connection nats) throws Exception {
        OrderedConsumerConfiguration start = new OrderedConsumerConfiguration()
                .deliverPolicy(DeliverPolicy.ByStartSequence)
                .startSequence(1);
        try (IterableConsumer consumer =
                nats.getStreamContext(STREAM).createOrderedConsumer(start).iterate()) {
            for (long expected = 1; expected <= BATCHES; expected++) {
                Rig.require(
                        consumer.nextMessage(Duration.ofMinutes(1)).metaData().streamSequence() == expected,
                        "a batch is missing");
            }
        }
    }
}
