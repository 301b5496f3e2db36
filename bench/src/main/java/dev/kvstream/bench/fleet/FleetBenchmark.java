package dev.kvstream.bench.fleet;

import static java.util.Objects.requireNonNull;

import com.google.common.io.Closer;
import dev.kvstream.bench.measure.Table;
import dev.kvstream.bench.measure.Turns;
import dev.kvstream.bench.rig.ClusterOptions;
import dev.kvstream.bench.rig.Part;
import dev.kvstream.bench.rig.ProcessGroup;
import dev.kvstream.bench.rig.Statistics;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;

/** Runs the phases in order: the ingest, in which all systems take turns, and then sizes, match rates and restarts. */
final class FleetBenchmark implements AutoCloseable {
    private static final int SUSTAINED_RINGS = 10;

    private final Workload workload;
    private final Table table;
    private final Path logs;
    private final Stack stack;
    private final KvstreamIndexer kvstream;
    private final Closer resources = Closer.create();

    /** The systems in the order of their turns, each with its process ids. */
    private final Map<Ingest, Collection<Long>> systems = new LinkedHashMap<>();

    private @Nullable Ingest peer;
    private @Nullable Ingest onJvm;
    private @Nullable Stack jvmStack;

    FleetBenchmark(Workload workload, Table table, Path logs, Stack stack) {
        this.workload = workload;
        this.table = table;
        this.logs = logs;
        this.stack = stack;
        this.kvstream = new KvstreamIndexer(stack.gatewayPort());
    }

    /** Starts Dynamo's indexer, which gets the same traffic and the same queries. */
    void addPeer() throws IOException {
        DynamoIndexer dynamo = new DynamoIndexer(logs, workload.blockTokens());
        resources.register(dynamo::close);
        peer = connect(dynamo, new ProcessGroup(List.of(dynamo.pid())));
        systems.put(peer, List.of(dynamo.pid()));
    }

    /** Starts the services on the JVM, to compare the ingest of native executables with. They are ended after it. */
    void addJvm(Path jvmLogs, Path disk, Map<String, String> settings) throws IOException {
        Stack jvm = new OwnStack(jvmLogs, disk, ClusterOptions.of(false).with(settings));
        resources.register(jvm::close);
        jvmStack = jvm;
        onJvm = connect(new KvstreamIndexer(jvm.gatewayPort()), jvm.pausable());
        systems.put(onJvm, jvm.pids().values());
    }

    /** A sustained ingest must have at least ten rings' worth of batches, and must have run beside expiry. */
    void measure(boolean sustained, int pretouchGibibytes, boolean ingestOnly, Duration recoveryLimit)
            throws Exception {
        Restarts restarts = new Restarts(stack, kvstream, workload.samples(), table, recoveryLimit);
        double emptyStartSeconds = ingestOnly ? 0 : restarts.timeEmptyGateway();
        Ingest ours = connect(kvstream, stack.pausable());
        systems.put(ours, stack.pids().values());
        kvstream.awaitIdle();
        Map<Part, Long> emptyHeaps = liveHeaps();

        MemoryWarmer.warm(pretouchGibibytes, logs);
        ingest();
        IngestReport costs = new IngestReport(table, workload, ours, stack.pids(), peer);
        costs.printCosts(onJvm, sustained);
        Statistics statistics = kvstream.awaitIdle();
        table.row("Entries in the gateway's index", "entries", (double) statistics.indexEntries());
        table.row("Blocks in the cache state", "blocks", (double) statistics.stateBlocks());
        if (sustained) {
            table.row(
                    "Expired meanwhile, of as many as were published",
                    "%",
                    100.0 * statistics.expiredRecords() / workload.batches().count());
            table.check(statistics.expiredRecords() > 0, "kvstream expired nothing during the fleet's ingest");
            table.check(
                    workload.bytes() >= SUSTAINED_RINGS * statistics.ringBytes(),
                    "the fleet's traffic is less than ten rings' worth");
        } else {
            stack.mongoUri().ifPresent(costs::printDisk);
        }
        Tally.of(kvstream, workload.samples())
                .report(table, "after the ingest", peer == null ? null : Tally.of(peer.indexer(), workload.samples()));
        liveHeaps()
                .forEach((service, bytes) -> table.row(
                        "Live heap for a block, " + service,
                        "bytes",
                        (double) (bytes - requireNonNull(emptyHeaps.get(service))) / workload.blocks()));
        if (ingestOnly) {
            return;
        }

        if (workload.longPrompts().isEmpty()) {
            System.err.println(
                    "No match rates: no engine holds a prompt of " + WorkloadBuilder.LONG_PROMPT_TOKENS + " tokens");
        } else {
            new MatchRates(workload.longPrompts(), table)
                    .measure(
                            kvstream,
                            requireNonNull(stack.pids().get(Part.GATEWAY)),
                            peer == null ? null : peer.indexer());
        }
        table.row("From an empty gateway's start to its first answer", "s", emptyStartSeconds);
        restarts.restartGateway("after a gateway's restart");
        restarts.losePartition();
    }

    @Override
    public void close() throws IOException {
        resources.close();
    }

    private Ingest connect(Indexer indexer, ProcessGroup paused) throws IOException {
        Ingest ingest = new Ingest(workload, indexer, paused);
        resources.register(ingest::close);
        return ingest;
    }

    /** There is no warm-up, so every system starts cold and its time includes JIT compilation. */
    private void ingest() throws Exception {
        List<Callable<Double>> turns = new ArrayList<>();
        for (Map.Entry<Ingest, Collection<Long>> system : systems.entrySet()) {
            system.getKey().begin(system.getValue());
            turns.add(system.getKey()::turn);
        }
        new Turns(turns).take(workload.slices().size());
        for (Ingest system : systems.keySet()) {
            system.end();
            system.resume();
            table.check(
                    system.wasMatchable(),
                    system.indexer().name() + " never matched some engine's marker, so its time is wrong");
            system.indexer().losses(workload.batches().count()).ifPresent(table::fail);
        }
        if (jvmStack != null) {
            jvmStack.close();
        }
    }

    /** A native executable has no jcmd, and is left out. */
    private Map<Part, Long> liveHeaps() throws IOException {
        Map<Part, Long> heaps = new EnumMap<>(Part.class);
        for (Part service : List.of(Part.REPLAY, Part.GATEWAY)) {
            long pid = requireNonNull(stack.pids().get(service));
            if (LiveHeap.isJvm(pid)) {
                heaps.put(service, LiveHeap.bytes(pid, logs));
            }
        }
        return heaps;
    }
}
