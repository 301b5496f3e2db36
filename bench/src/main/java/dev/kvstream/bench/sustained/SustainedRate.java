package dev.kvstream.bench.sustained;

import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Table;
import dev.kvstream.bench.measure.Target;
import dev.kvstream.bench.measure.Turns;
import dev.kvstream.bench.measure.Work;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/**
 * Alternates kvstream and a peer, with one cycle of the traffic in each turn. Each system runs only while its own clock
 * does, so the work that one turn defers is paid for in a later turn of the same system.
 */
public final class SustainedRate {
    static final Duration TIME_TO_LIVE = Duration.ofSeconds(10);
    static final Duration SWEEP_INTERVAL = Duration.ofSeconds(1);

    /** The settings that kvstream's services need for these measurements. */
    public static final Map<String, String> SETTINGS = Map.of(
            "EVENT_HISTORY_TTL_SECONDS",
            Long.toString(TIME_TO_LIVE.toSeconds()),
            "KVSTREAM_HISTORY_SWEEP_INTERVAL",
            SWEEP_INTERVAL.toSeconds() + "s");

    private static final int RINGS = 10;

    /** A record expires only once a checkpoint covers it, and checkpoints are one time to live apart. */
    private static final Duration MIN_WARM_UP = TIME_TO_LIVE.multipliedBy(2);

    private static final Duration MAX_WARM_UP = Duration.ofSeconds(25);

    private SustainedRate() {}

    /** Adds the rate's row to the table, and a row that shows how much both systems expired meanwhile. */
    public static void measure(Table table, String workload, Target target, KvstreamDestination ours, Destination peer)
            throws Exception {
        int rounds = ours.cyclesToFill(RINGS);
        long batches = (long) rounds * LruTraffic.BATCHES;
        Turns turns = new Turns(List.of(() -> turn(ours), () -> turn(peer)));
        List<List<Double>> seconds;
        long oursExpired;
        long peerExpired;
        try {
            ours.processes().pause();
            peer.processes().pause();
            turns.warmUp(MIN_WARM_UP, MAX_WARM_UP);
            long oursBefore = expired(ours);
            long peerBefore = expired(peer);
            seconds = turns.take(rounds);
            oursExpired = expired(ours) - oursBefore;
            peerExpired = expired(peer) - peerBefore;
        } finally {
            ours.processes().resume();
            peer.processes().resume();
        }
        table.row(
                workload,
                "batches/s",
                peer.name(),
                Comparison.ofTotals((double) batches, seconds.get(0), seconds.get(1)),
                target);
        table.row(
                "Expired meanwhile, of as many as were published",
                "%",
                peer.name(),
                Comparison.of(100.0 * oursExpired / batches, 100.0 * peerExpired / batches));
        table.check(oursExpired > 0, workload + ": kvstream expired nothing during the measured turns");
        table.check(peerExpired > 0, workload + ": " + peer.name() + " expired nothing during the measured turns");
        ours.faults().forEach(fault -> table.fail(workload + ": " + fault));
    }

    private static double turn(Destination system) throws Exception {
        return system.processes()
                .resumeFor(() -> Work.seconds(() -> system.writeBack().during(system::publishCycle)));
    }

    private static long expired(Destination system) throws Exception {
        return system.processes().resumeFor(system::expired);
    }
}
