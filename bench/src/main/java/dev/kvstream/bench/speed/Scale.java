package dev.kvstream.bench.speed;

import dev.kvstream.api.v1.Ack;
import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Table;
import dev.kvstream.bench.measure.Turns;
import dev.kvstream.bench.measure.Work;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Part;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;

/** The same work at ten times the log, the streams and the clients. Memory is that of the four services. */
final class Scale {
    private static final int SMALL_LOG = 10_000;
    private static final int SEEKS = 300;
    private static final int PUBLISHED = 10_000;

    private record Sample(double rate, double megabytes) {}

    private Scale() {}

    static void measure(Run run) throws Exception {

        Cluster cluster = run.cluster();
        GrpcLoad load = new GrpcLoad(cluster);

        load.publish(List.of("log"), SMALL_LOG, Ack.ACK_STORED);
        Sample small = sample(cluster, () -> seeks(cluster, SMALL_LOG));
        load.publish(List.of("log"), 9 * SMALL_LOG, Ack.ACK_STORED);
        print(
                run.table(),
                "A batch at random from a log of 100,000",
                "reads/s",
                sample(cluster, () -> seeks(cluster, 10 * SMALL_LOG)),
                "10,000",
                small);

        Sample few = sample(cluster, () -> load.publish(streams(4), PUBLISHED, Ack.ACK_STORED));
        print(
                run.table(),
                "Durable ingest into 40 streams",
                "batches/s",
                sample(cluster, () -> load.publish(streams(40), PUBLISHED, Ack.ACK_STORED)),
                "4",
                few);

        Sample hundred = sample(cluster, () -> SseFanOut.ofGateway(run, cluster, 100, 500, 300));
        print(
                run.table(),
                "SSE to 1,000 clients",
                "deliveries/s",
                sample(cluster, () -> SseFanOut.ofGateway(run, cluster, 1000, 500, 300)),
                "100",
                hundred);
    }

    /** The ring holds about 35,000, so most of the larger log is in history alone. */
    private static double seeks(Cluster cluster, int batches) throws Exception {
        Random random = new Random(1);
        return Work.perSecond(SEEKS, () -> {
            for (int i = 0; i < SEEKS; i++) {
                new GrpcLoad(cluster).catchUp("log", random.nextInt(batches), 1);
            }
        });
    }

    private static List<String> streams(int count) {
        return IntStream.range(0, count).mapToObj(i -> "s" + i).toList();
    }

    private static Sample sample(Cluster cluster, Callable<Double> round) throws Exception {
        cluster.awaitIdle();
        double rate = Turns.alone(round);
        double megabytes = 0;
        for (Part service : Part.SERVICES) {
            megabytes += cluster.program(service).megabytes();
        }
        return new Sample(rate, megabytes);
    }

    private static void print(Table table, String workload, String unit, Sample large, String tenth, Sample small) {
        table.row(workload, unit, "ours with " + tenth, Comparison.of(large.rate(), small.rate()));
        table.row("Memory then", "MB", "ours with " + tenth, Comparison.of(large.megabytes(), small.megabytes()));
    }
}
