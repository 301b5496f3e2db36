package dev.kvstream.bench.speed;

import com.google.common.collect.Iterables;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Target;
import dev.kvstream.bench.measure.Turns;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** A libzmq router that catches up, and what ten of them do to the live path. */
final class ZmqReplay {
    private static final int BATCHES = 10_000;
    private static final int AT_ONCE = 10;

    private ZmqReplay() {}

    static void measure(Run run) throws Exception {
        String theirs = FreePorts.endpoint();
        Program vllm = run.vllm(FreePorts.endpoint(), theirs);
        vllm.tell(BATCHES);
        vllm.line();

        Cluster cluster = run.cluster();
        new GrpcLoad(cluster).publish(List.of("past"), BATCHES, Ack.ACK_STORED);
        cluster.awaitIdle();
        Comparison rates = Turns.compare(
                () -> rate(run, cluster.replayEndpoint(), "past", 0, BATCHES), () -> rate(run, theirs, "", 0, BATCHES));
        run.table()
                .row(
                        "Catch-up of 10,000 batches by ZMQ replay",
                        "batches/s",
                        "vLLM's replay",
                        rates,
                        run.onJvm(Target.atLeast(2)));

        Relay relay = Relay.through(run, cluster, "live");

        cluster.awaitIdle();
        double calm = Turns.alone(relay::p99Millis);
        // The live batches have pushed the first ones out of the ring.
        new GrpcLoad(cluster).publish(List.of("again"), BATCHES, Ack.ACK_STORED);
        cluster.awaitIdle();
        List<Program> routers = new ArrayList<>();
        while (routers.size() < AT_ONCE) {
            // They would be on other machines, so they give way here.
            routers.add(run.keep(Program.driver(
                    run.log("routers"),
                    "nice",
                    "-n",
                    19,
                    Rig.peer("zmq-driver"),
                    "replay",
                    cluster.replayEndpoint(),
                    "again",
                    0,
                    BATCHES,
                    Integer.MAX_VALUE)));
        }
        double stormy =
                Comparison.median(new Turns(List.of(relay::p99Millis)).take(3).get(0));
        for (Program router : routers) {
            router.line();
            Rig.require(router.isAlive(), "a catch-up failed; see " + run.log("routers"));
        }
        run.table().row("Live p99 during ten such catch-ups", "ms", "ours without them", Comparison.of(stormy, calm));
    }

    /** That of the last of a few replays on one connection. */
    static double rate(Run run, String endpoint, String stream, long first, int count) throws IOException {
        return Double.parseDouble(Iterables.getLast(
                run.zmqDriver("replay", endpoint, stream, first, count, 3).lines()));
    }
}
