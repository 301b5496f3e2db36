package dev.kvstream.bench.fleet;

import dev.kvstream.bench.measure.Table;
import dev.kvstream.bench.rig.ClusterOptions;
import dev.kvstream.bench.rig.Rig;
import dev.kvstream.simulator.Conversations;
import dev.kvstream.simulator.SpanLayout;
import dev.kvstream.simulator.Trace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.Spec;

/** {@code bench/run speed fleet}. */
@Command(
        name = "fleet",
        description = "Send a fleet's traffic to kvstream and to Dynamo's indexer, and check their answers.")
public final class FleetCommand implements Callable<Integer> {
    private static final int MAX_ENGINES = 1024;

    /** With vLLM's events, this many stores and removals are a little over ten rings' worth. */
    private static final long SUSTAINED_OPERATIONS = 50_000_000;

    /** Records expire behind a checkpoint of the cache state, which this makes three times as frequent as by default. */
    private static final Map<String, String> EXPIRY =
            Map.of("EVENT_HISTORY_TTL_SECONDS", "20", "KVSTREAM_HISTORY_SWEEP_INTERVAL", "2s");

    private boolean sustained;

    @Option(
            names = "--trace",
            paramLabel = "FILE",
            description =
                    "JSON Lines with timestamp and hash_ids (512-token spans). Without it, requests are generated.")
    private @Nullable Path trace;

    @Option(names = "--seed", paramLabel = "N", description = "For the generated requests and the sampled prompts.")
    private long seed = 1;

    @Option(
            names = "--requests",
            paramLabel = "N",
            description =
                    "Stop after this many. Without it, a trace is sent whole, and generated requests fill every cache.")
    private @Nullable Integer requests;

    @Option(names = "--engines", paramLabel = "N", description = "From 1 to 1024.")
    private int engines = 64;

    @Option(names = "--blocks-each", paramLabel = "N", description = "The size of each engine's cache.")
    private int blocksEach = 32_768;

    @Option(
            names = "--block-tokens",
            paramLabel = "N",
            description = "A power of two up to 512. With 1 the events are SGLang's, and otherwise vLLM's.")
    private int blockTokens = 16;

    @Option(names = "--no-peer", description = "Leave out Dynamo's indexer.")
    private boolean noPeer;

    @Option(names = "--ingest-only", description = "Leave out the match rates and the restarts.")
    private boolean ingestOnly;

    @Option(
            names = "--pretouch",
            paramLabel = "GIB",
            description = "Touch and free this much memory before the ingest; 0 for none.")
    private int pretouch = 5;

    @Option(
            names = "--recovery-seconds",
            paramLabel = "N",
            description = "How long to wait for right answers after a restart.")
    private int recoverySeconds = 60;

    @Option(
            names = "--data",
            paramLabel = "DIR",
            description =
                    "Use the empty stack that `kvstream up --data DIR` is running. Its services are killed and its partition's folder is deleted.")
    private @Nullable Path data;

    @Option(
            names = "--native",
            description = "Run the native executables, and the JVM's services beside them for the ingest.")
    private boolean nativeImages;

    @Spec
    @SuppressWarnings("NullAway.Init")
    private CommandSpec spec;

    /** Measures the sustained ingest of the default fleet, as a part of a run of several workloads. */
    public static void measureIngest(Table table, Path logs, @Nullable Path trace, boolean nativeImages)
            throws Exception {
        FleetCommand fleet = new FleetCommand();
        fleet.trace = trace;
        fleet.nativeImages = nativeImages;
        fleet.ingestOnly = true;
        fleet.sustained = true;
        fleet.measure(table, logs, null);
    }

    @Override
    public Integer call() throws Exception {
        checkOptions();
        Path logs = Rig.newFolder("fleet");
        System.err.println("The logs are in " + logs);
        try {
            // A running stack is checked first, so that a wrong folder is refused at once.
            Stack running = data == null ? null : SupervisedStack.attach(data);
            Table table = new Table(System.out);
            measure(table, logs, running);
            return table.finish();
        } catch (IOException e) {
            System.err.println("bench/run: " + e);
            return 1;
        }
    }

    private void measure(Table table, Path logs, @Nullable Stack running) throws Exception {
        Path disk = Files.createDirectory(logs.resolve("disk"));
        try {
            Workload workload = generate(disk.resolve("batches"));
            System.err.println(workload.describe());
            Map<String, String> settings = sustained ? EXPIRY : Map.of();
            try (Stack stack = running == null
                            ? new OwnStack(
                                    logs, disk, ClusterOptions.of(nativeImages).with(settings))
                            : running;
                    FleetBenchmark benchmark = new FleetBenchmark(workload, table, logs, stack)) {
                if (!noPeer) {
                    benchmark.addPeer();
                }
                if (nativeImages) {
                    benchmark.addJvm(
                            Files.createDirectory(logs.resolve("jvm")),
                            Files.createDirectory(disk.resolve("jvm")),
                            settings);
                }
                benchmark.measure(sustained, pretouch, ingestOnly, Duration.ofSeconds(recoverySeconds));
            }
        } finally {
            Rig.delete(disk);
        }
    }

    private Workload generate(Path file) throws IOException {
        WorkloadBuilder builder =
                new WorkloadBuilder(engines, blocksEach, new SpanLayout(SpanLayout.TRACE_SPAN_TOKENS, blockTokens));
        if (sustained) {
            builder.serveUntil(
                    SUSTAINED_OPERATIONS,
                    trace == null ? new Conversations(seed) : WorkloadBuilder.repeated(Trace.read(trace)));
        } else if (trace != null) {
            builder.serve(Trace.read(trace).iterator(), requests == null ? Integer.MAX_VALUE : requests);
        } else if (requests != null) {
            builder.serve(new Conversations(seed), requests);
        } else {
            builder.fill(new Conversations(seed));
        }
        return builder.build(file, seed);
    }

    private void checkOptions() {
        ParseResult speed = spec.parent().commandLine().getParseResult();
        nativeImages |= speed.hasMatchedOption("--native");
        trace = trace == null ? speed.matchedOptionValue("--trace", null) : trace;
        require(
                speed.matchedPositionals().isEmpty(),
                "fleet: run it without other workloads, or name its sustained ingest as `ingest`");
        require(engines >= 1 && engines <= MAX_ENGINES, "--engines: must be from 1 to " + MAX_ENGINES);
        require(blocksEach >= 1, "--blocks-each: must be 1 or more");
        require(requests == null || requests >= 1, "--requests: must be 1 or more");
        require(recoverySeconds >= 1, "--recovery-seconds: must be 1 or more");
        require(
                blockTokens >= 1 && SpanLayout.TRACE_SPAN_TOKENS % blockTokens == 0,
                "--block-tokens: must be a power of two from 1 to " + SpanLayout.TRACE_SPAN_TOKENS);
        require(data == null || !nativeImages, "--native: with --data, give it to `kvstream up` instead");
    }

    private void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new ParameterException(spec.commandLine(), otherwise);
        }
    }
}
