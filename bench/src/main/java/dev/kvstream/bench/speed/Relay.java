package dev.kvstream.bench.speed;

import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.HdrHistogram.Histogram;

/** From a libzmq source, through the ring, to a libzmq subscriber, which compares every byte. */
final class Relay {
    private static final int BATCHES = 20_000;
    private static final int OFFERED_PER_SECOND = 100_000 / Batches.EVENTS;
    private static final int OFFERED_BATCHES = 3000;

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

    static Relay throughProxy(Run run) throws IOException {
        Relay relay = new Relay(run, FreePorts.endpoint());
        run.zmqDriver("proxy", relay.source, relay.output);
        return relay;
    }

    double p99Millis() throws IOException {
        Histogram nanos = new Histogram(3);
        send(OFFERED_BATCHES, OFFERED_PER_SECOND).forEach(line -> nanos.recordValue(Long.parseLong(line)));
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
