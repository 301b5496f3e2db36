package dev.kvstream.bench.speed;

import dev.kvstream.api.v1.Ack;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import dev.kvstream.testkit.FreePorts;
import io.nats.client.Connection;
import io.nats.client.IterableConsumer;
import io.nats.client.JetStream;
import io.nats.client.Nats;
import io.nats.client.api.DeliverPolicy;
import io.nats.client.api.OrderedConsumerConfiguration;
import io.nats.client.api.StorageType;
import io.nats.client.api.StreamConfiguration;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/** Publishes that are acknowledged as logged, and a catch-up over gRPC, beside NATS JetStream on file storage. */
final class LoggedPublish {
    private static final int BATCHES = 20_000;

    private LoggedPublish() {}

    static void measure(Run run) throws Exception {
        Cluster cluster = run.cluster();
        GrpcLoad load = new GrpcLoad(cluster);
        double publishes = Figures.steady(() -> {
            cluster.awaitIdle();
            return load.publish(List.of("logged"), BATCHES, GrpcLoad.MANY, Ack.ACK_LOGGED);
        });
        cluster.awaitIdle();
        long lastRound = cluster.http()
                        .json("GET", "/api/v1/streams/logged", "")
                        .at("/status/batches")
                        .asLong()
                - BATCHES;
        double reads = Figures.steady(() -> load.catchUp("logged", lastRound, BATCHES));
        double calls = Figures.steady(() -> {
            cluster.awaitIdle();
            return load.publish(List.of("single"), BATCHES, 1, Ack.ACK_LOGGED);
        });
        cluster.awaitIdle();

        int port = FreePorts.next();
        run.keep(Program.server(
                run.log("nats"),
                Map.of(),
                Run.peer("nats-server"),
                "-js",
                "-a",
                "127.0.0.1",
                "-p",
                port,
                "-sd",
                run.folder("nats")));
        Rig.await("NATS", () -> Files.readString(run.log("nats")).contains("Server is ready"));
        try (Connection nats = Nats.connect("nats://127.0.0.1:" + port)) {
            nats.jetStreamManagement()
                    .addStream(StreamConfiguration.builder()
                            .name("logged")
                            .subjects("logged")
                            .storageType(StorageType.File)
                            .build());
            JetStream stream = nats.jetStream();
            double peer = Figures.steady(() -> GrpcLoad.pipelined(
                    BATCHES, GrpcLoad.IN_FLIGHT, index -> stream.publishAsync("logged", Batches.payload(index))));
            Figures.print(
                    "Publish, acknowledged as logged, 128 batches a call",
                    "batches/s",
                    publishes,
                    "NATS JetStream",
                    peer);
            Figures.print("The same, one batch a call", "batches/s", calls, "NATS JetStream", peer);
            Figures.print(
                    "Catch-up over gRPC",
                    "batches/s",
                    reads,
                    "NATS JetStream",
                    Figures.steady(() -> Figures.perSecond(BATCHES, () -> catchUp(nats, 1))));
        }
    }

    private static void catchUp(Connection nats, long first) throws Exception {
        OrderedConsumerConfiguration start = new OrderedConsumerConfiguration()
                .deliverPolicy(DeliverPolicy.ByStartSequence)
                .startSequence(first);
        try (IterableConsumer consumer =
                nats.getStreamContext("logged").createOrderedConsumer(start).iterate()) {
            for (long expected = first; expected < first + BATCHES; expected++) {
                Rig.require(
                        consumer.nextMessage(Duration.ofMinutes(1)).metaData().streamSequence() == expected,
                        "a batch is missing");
            }
        }
    }
}
