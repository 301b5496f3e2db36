package dev.kvstream.bench.speed;

import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Target;
import dev.kvstream.bench.measure.Turns;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.ClusterOptions;
import dev.kvstream.bench.rig.ClusterOptions.Store;
import dev.kvstream.bench.rig.Part;
import dev.kvstream.bench.rig.ProcessGroup;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;

/** The relay with each store, beside libzmq's proxy. Native executables are also compared with the JVM's services. */
final class RelayComparison {
    private static final String PROXY = "libzmq's proxy";
    private static final int ROUNDS = 5;
    private static final int ROUNDS_ALONE = 3;
    private static final Duration MAX_WARM_UP = Duration.ofSeconds(15);

    private final Run run;
    private final Relay proxy;

    private RelayComparison(Run run) throws IOException {
        this.run = run;
        this.proxy = Relay.throughProxy(run);
    }

    static void withMongo(Run run) throws Exception {
        new RelayComparison(run).measure(Store.MONGODB, "MongoDB");
    }

    static void withEmbeddedStore(Run run) throws Exception {
        new RelayComparison(run).measure(Store.EMBEDDED, "the embedded store");
    }

    private void measure(Store store, String storeName) throws Exception {
        Cluster cluster = run.cluster(run.options().with(store));
        Relay relay = Relay.through(run, cluster, "relay");
        List<Callable<Double>> bursts = new ArrayList<>(List.of(thenIdle(cluster, relay::rate), proxy::rate));
        List<Callable<Double>> paced = new ArrayList<>(List.of(thenIdle(cluster, relay::p99Millis), proxy::p99Millis));
        if (run.options().nativeImages()) {
            Cluster jvm = run.extraCluster(ClusterOptions.of(false).with(store));
            Relay onJvm = Relay.through(run, jvm, "relay");
            bursts.add(thenIdle(jvm, onJvm::rate));
            paced.add(thenIdle(jvm, onJvm::p99Millis));
        }
        String workload = "Relay with all services and " + storeName;
        print(
                workload + ", a burst",
                "batches/s",
                new Turns(bursts).warmUp(Duration.ZERO, MAX_WARM_UP).take(ROUNDS),
                Target.atLeast(0.5),
                Target.NATIVE_RATE);
        print(
                workload + ", p99 at 100,000 events/s",
                "ms",
                new Turns(paced).warmUp(Duration.ZERO, Duration.ZERO).take(ROUNDS),
                Target.atMostMillisMore(1),
                Target.NONE_IN_MILLIS);
        if (store == Store.MONGODB) {
            measureAlone(cluster, relay);
        }
        run.endClusters();
    }

    /** The other processes are paused, as if they had cores of their own. They miss batches, so this comes last. */
    private void measureAlone(Cluster cluster, Relay relay) throws Exception {
        Map<Part, Long> others = cluster.pids();
        others.remove(Part.PUBLISHER);
        new ProcessGroup(others.values()).pause();
        print(
                "Relay, the publisher alone, p99",
                "ms",
                new Turns(List.of(relay::p99Millis, proxy::p99Millis)).take(ROUNDS_ALONE),
                Target.NONE_IN_MILLIS,
                Target.NONE);
        print(
                "Relay, the publisher alone, a burst",
                "batches/s",
                new Turns(List.of(relay::rate, proxy::rate)).take(ROUNDS_ALONE),
                Target.NONE,
                Target.NONE);
    }

    /** The figures are ours, the proxy's, and perhaps those of the JVM's services. */
    private void print(String workload, String unit, List<List<Double>> figures, Target besideProxy, Target besideJvm) {
        run.table()
                .row(
                        workload,
                        unit,
                        PROXY,
                        Comparison.ofMedians(figures.get(0), figures.get(1)),
                        run.onJvm(besideProxy));
        if (figures.size() > 2) {
            run.table()
                    .row(
                            workload,
                            unit,
                            "our own JVM",
                            Comparison.ofMedians(figures.get(0), figures.get(2)),
                            besideJvm);
        }
    }

    /** The next turn starts only when the services have archived and indexed what this one sent. */
    private static Callable<Double> thenIdle(Cluster cluster, Callable<Double> turn) {
        return () -> {
            double figure = turn.call();
            cluster.awaitIdle();
            return figure;
        };
    }
}
