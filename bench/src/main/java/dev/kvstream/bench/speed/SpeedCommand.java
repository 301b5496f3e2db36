package dev.kvstream.bench.speed;

import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code bench/run speed}. */
@Command(name = "speed", description = "Run each workload beside its peer, and print a table with their ratios.")
public final class SpeedCommand implements Callable<Integer> {
    @Parameters(paramLabel = "WORKLOAD", description = "Any of ${COMPLETION-CANDIDATES}; without one, all.")
    private List<Workload> workloads = new ArrayList<>();

    @Option(names = "--native", description = "Run the native executables, and leave out what runs no service.")
    private boolean nativeImages;

    enum Workload {
        RING,
        INDEX,
        EMBEDDED,
        SCALE,
        STORED,
        LOGGED,
        SSE,
        MATCH,
        REPLAY,
        RELAY
    }

    @Override
    public Integer call() throws Exception {
        Set<Workload> libraries = EnumSet.of(Workload.EMBEDDED, Workload.INDEX, Workload.RING);
        Figures.printHeader();
        try (Run run = new Run(nativeImages)) {
            for (Workload workload : workloads.isEmpty() ? List.of(Workload.values()) : workloads) {
                if (!nativeImages || !libraries.contains(workload)) {
                    run(workload, run);
                    run.endPeers();
                }
            }
        }
        return 0;
    }

    private static void run(Workload workload, Run run) throws Exception {
        switch (workload) {
            case EMBEDDED -> EmbeddedPublisher.measure(run);
            case RELAY -> Relay.measure(run);
            case REPLAY -> ZmqReplay.measure(run);
            case STORED -> StoredPublish.measure(run);
            case LOGGED -> LoggedPublish.measure(run);
            case SSE -> SseFanOut.measure(run);
            case MATCH -> RemoteMatch.measure(run);
            case SCALE -> Scale.measure(run);
            case INDEX -> LocalIndex.measure();
            case RING -> RingRace.measure(run);
        }
    }
}
