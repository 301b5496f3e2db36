package dev.kvstream.bench.speed;

import dev.kvstream.bench.fleet.FleetCommand;
import dev.kvstream.bench.measure.Table;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code bench/run speed}. */
@Command(
        name = "speed",
        description = "Run each workload beside its peer, and print a table with their ratios and targets.",
        subcommands = FleetCommand.class)
public final class SpeedCommand implements Callable<Integer> {
    private static final Set<Workload> LIBRARIES = EnumSet.of(Workload.EMBEDDED, Workload.INDEX, Workload.RING);

    @Parameters(paramLabel = "WORKLOAD", description = "Any of ${COMPLETION-CANDIDATES}; without one, all but SCALE.")
    private List<Workload> workloads = new ArrayList<>();

    @Option(
            names = "--native",
            description =
                    "Run the native executables, and leave out what runs no service. INGEST and both relays run the JVM's services beside them.")
    private boolean nativeImages;

    @Option(
            names = "--trace",
            paramLabel = "FILE",
            description = "The fleet's requests for INGEST, as for `fleet`. Without it, they are generated.")
    private @Nullable Path trace;

    /** Workloads that can share a cluster are adjacent. */
    enum Workload {
        RING,
        INDEX,
        EMBEDDED,
        INGEST,
        STORED,
        LOGGED,
        STREAMED,
        SCALE,
        CATCHUP,
        SSE,
        MATCH,
        REPLAY,
        RELAY,
        RELAY_EMBEDDED
    }

    @Override
    public Integer call() throws IOException {
        if (trace != null && !Files.isReadable(trace)) {
            System.err.println("--trace: cannot read " + trace);
            return 2;
        }
        Table table = new Table(System.out);
        try (Run run = new Run(nativeImages, table)) {
            for (Workload workload :
                    workloads.isEmpty() ? EnumSet.complementOf(EnumSet.of(Workload.SCALE)) : workloads) {
                if (!nativeImages || !LIBRARIES.contains(workload)) {
                    attempt(workload, run);
                }
            }
        }
        return table.finish();
    }

    /** A workload that fails is listed at the end, and the next one gets a new cluster. */
    private void attempt(Workload workload, Run run) throws IOException {
        String name = workload.name().toLowerCase(Locale.ROOT);
        long startNanos = System.nanoTime();
        run.begin(name);
        try {
            measure(workload, run);
            run.endWorkload();
        } catch (Exception e) {
            e.printStackTrace(System.err);
            run.table()
                    .fail(name + " did not finish, so its remaining targets were not measured: " + e + "; see "
                            + run.logs());
            run.endClusters();
            run.endWorkload();
        }
        System.err.println(name + " took " + (System.nanoTime() - startNanos) / 1_000_000_000 + " s");
    }

    private void measure(Workload workload, Run run) throws Exception {
        switch (workload) {
            case RING -> RingRace.measure(run);
            case INDEX -> LocalIndex.measure(run.table());
            case EMBEDDED -> EmbeddedPublisher.measure(run);
            case INGEST -> {
                run.endClusters();
                FleetCommand.measureIngest(run.table(), run.logs(), trace, nativeImages);
            }
            case STORED -> SustainedPublish.stored(run);
            case LOGGED -> SustainedPublish.logged(run);
            case STREAMED -> SustainedPublish.streamed(run);
            case SCALE -> Scale.measure(run);
            case CATCHUP -> CatchUp.measure(run);
            case SSE -> SseFanOut.measure(run);
            case MATCH -> RemoteMatch.measure(run);
            case REPLAY -> ZmqReplay.measure(run);
            case RELAY -> RelayComparison.withMongo(run);
            case RELAY_EMBEDDED -> RelayComparison.withEmbeddedStore(run);
        }
    }
}
