package dev.kvstream.bench.speed;

import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Part;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.List;
import org.HdrHistogram.Histogram;

/** From a libzmq source, through the ring, to a libzmq subscriber, which compares every byte. */
final class Relay {
    private static final int BATCHES = 20_000;
    private static final int OFFERED_PER_SECOND = 100_000 / Batches.EVENTS;
    private static final int OFFERED_SECONDS = 2;

    private final Run run;
    private final Path batches;
    private final String source = FreePorts.endpoint();
    private final String output;

    private long sent;

    private Relay(Run run, String output) throws IOException {
        this.run = run;
        this.batches = run.batchFiles();
        this.output = output;
    }

    static Relay through(Run run, Cluster cluster, String stream) throws IOException {
        Relay relay = new Relay(run, cluster.liveEndpoint());
        cluster.http().json("PUT", "/api/v1/streams/" + stream, "{'source':{'endpoint':'" + relay.source + "'}}");
        return relay;
    }

    /** Alone, the other processes are paused, as if they had cores of their own. */
    static void measure(Run run) throws Exception {
        Relay proxy = new Relay(run, FreePorts.endpoint());
        run.zmqDriver("proxy", proxy.source, proxy.output);
        double proxyRate = Figures.steady(proxy::rate);
        double proxyMillis = Figures.steady(proxy::p99Millis);

        Cluster cluster = run.cluster();
        Relay relay = through(run, cluster, "relay");
        double rate = Figures.steady(() -> {
            cluster.awaitIdle();
            return relay.rate();
        });
        cluster.awaitIdle();
        Figures.print("Relay, beside archiving and indexing", "batches/s", rate, "libzmq proxy", proxyRate);
        Figures.print(
                "Its p99 at 100,000 events/s", "ms", Figures.steady(relay::p99Millis), "libzmq proxy", proxyMillis);

        signalOthers(cluster, "STOP");
        Figures.print(
                "Its p99, the publisher alone", "ms", Figures.steady(relay::p99Millis), "libzmq proxy", proxyMillis);
        Figures.print(
                "Relay, the publisher alone", "batches/s", Figures.steady(relay::rate), "libzmq proxy", proxyRate);
        signalOthers(cluster, "CONT");
    }

    private static void signalOthers(Cluster cluster, String signal) throws IOException {
        for (Part other : EnumSet.complementOf(EnumSet.of(Part.PUBLISHER))) {
            cluster.program(other).signal(signal);
        }
    }

    double p99Millis() throws IOException {
        Histogram nanos = new Histogram(3);
        send(OFFERED_PER_SECOND * OFFERED_SECONDS, OFFERED_PER_SECOND)
                .forEach(line -> nanos.recordValue(Long.parseLong(line)));
        return nanos.getValueAtPercentile(99) / 1e6;
    }

    double rate() throws IOException {
        return Double.parseDouble(send(BATCHES, 0).get(0));
    }

    private List<String> send(int count, int perSecond) throws IOException {
        sent += count;
        return run.zmqDriver("relay", source, output, batches, sent - count, count, perSecond)
                .lines();
    }
}
