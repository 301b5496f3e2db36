package dev.kvstream.bench.fleet;

import static java.util.Objects.requireNonNull;

import com.google.common.io.Closer;
import dev.kvstream.bench.rig.Part;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/** Runs the phases in order: the peer's ingest, kvstream's ingest, heap sizes, match rates, and restarts. */
final class FleetBenchmark implements AutoCloseable {
    /** The peer reports no progress, so this must cover all that it has queued. */
    private static final Duration PEER_PATIENCE = Duration.ofMinutes(10);

    /** kvstream's markers are asked for only once its figures say that it has caught up. */
    private static final Duration MARKER_PATIENCE = Duration.ofSeconds(20);

    private record Peer(Indexer indexer, double seconds, Usage usage, Tally answers) {}

    private final Workload workload;
    private final Report report;
    private final Path logs;
    private final int pretouchGibibytes;
    private final Closer resources = Closer.create();
    private @Nullable Peer peer;

    FleetBenchmark(Workload workload, Report report, Path logs, int pretouchGibibytes) {
        this.pretouchGibibytes = pretouchGibibytes;
        this.workload = workload;
        this.report = report;
        this.logs = logs;
    }

    /** Sends the workload to Dynamo's indexer, which then stays idle until the match rates are measured. */
    void loadPeer() throws IOException {
        DynamoIndexer dynamo = new DynamoIndexer(logs, workload.blockTokens());
        resources.register(dynamo::close);
        Sender sender = connect(dynamo);
        MemoryWarmer.warm(pretouchGibibytes, logs);
        Usage before = Usage.of(dynamo.pid());
        long startNanos = System.nanoTime();
        sender.sendAll();
        if (!awaitMarkers(dynamo, PEER_PATIENCE)) {
            throw new IOException(dynamo.name() + " never matched every engine's last batch; try --no-peer");
        }
        double seconds = Polling.secondsSince(startNanos);
        peer = new Peer(dynamo, seconds, Usage.of(dynamo.pid()).since(before), Tally.of(dynamo, workload.samples()));
    }

    void measure(Stack stack, boolean ingestOnly, Duration recoveryLimit)
            throws IOException, InterruptedException, ExecutionException {
        KvstreamIndexer kvstream = new KvstreamIndexer(stack.gatewayPort());
        Restarts restarts = new Restarts(stack, kvstream, workload.samples(), report, recoveryLimit);
        Sender sender = connect(kvstream);
        double emptyStartSeconds = ingestOnly ? 0 : restarts.timeEmptyGateway();
        kvstream.awaitIdle();
        Map<Part, Long> emptyHeaps = liveHeaps(stack);

        ingest(stack, kvstream, sender);
        report.answers("after the ingest", Tally.of(kvstream, workload.samples()), peer == null ? null : peer.answers);
        liveHeaps(stack)
                .forEach((service, bytes) -> report.row(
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
            new MatchRates(workload.longPrompts(), report)
                    .measure(
                            kvstream,
                            requireNonNull(stack.pids().get(Part.GATEWAY)),
                            peer == null ? null : peer.indexer);
        }
        report.row("From an empty gateway's start to its first answer", "s", emptyStartSeconds);
        restarts.restartGateway("after a gateway's restart");
        restarts.losePartition();
    }

    @Override
    public void close() throws IOException {
        resources.close();
    }

    private Sender connect(Indexer indexer) throws IOException {
        Sender sender = new Sender(workload, indexer);
        resources.register(sender::close);
        sender.connect();
        return sender;
    }

    private void ingest(Stack stack, KvstreamIndexer kvstream, Sender sender) throws IOException {
        MemoryWarmer.warm(pretouchGibibytes, logs);
        long ownPid = ProcessHandle.current().pid();
        Map<Part, Long> pids = stack.pids();
        Map<Part, Usage> before = usages(pids);
        Usage senderBefore = Usage.of(ownPid);
        long startNanos = System.nanoTime();
        sender.sendAll();
        kvstream.awaitArchivedAndIndexed(workload.batches().count());
        double caughtUpSeconds = Polling.secondsSince(startNanos);
        boolean matchable = awaitMarkers(kvstream, MARKER_PATIENCE);
        double seconds = matchable ? Polling.secondsSince(startNanos) : caughtUpSeconds;
        Usage senderUsage = Usage.of(ownPid).since(senderBefore);
        // Work that is still going on when the clock stops is part of the cost.
        kvstream.awaitIdle();
        Map<Part, Usage> usages = usages(pids);
        usages.replaceAll((part, usage) -> usage.since(requireNonNull(before.get(part))));

        Statistics statistics = kvstream.statistics();
        report.check(
                matchable, "the last batch of some engine never matched, so the ingest's time is by the lags alone");
        report.check(
                statistics.losses() == 0
                        && statistics.takenBatches() == workload.batches().count(),
                "batches were lost, overwritten or not understood: "
                        + statistics.json().path("partitions"));
        report.row("Until everything is archived and matchable", "s", seconds, peer == null ? null : peer.seconds);
        report.row(
                "Ingest",
                "stores and removals/s",
                workload.operations() / seconds,
                peer == null ? null : workload.operations() / peer.seconds);
        reportUsage("CPU", "s", usages, Usage::cpuSeconds);
        report.row("CPU, the benchmark's sender", "s", senderUsage.cpuSeconds());
        reportUsage("Anonymous memory", "MB", usages, Usage::anonymousMegabytes);
        reportUsage("File-mapped memory", "MB", usages, Usage::mappedMegabytes);
        report.row("Entries in the gateway's index", "entries", (double) statistics.indexEntries());
        report.row("Blocks in the cache state", "blocks", (double) statistics.stateBlocks());
    }

    /** Each engine's batches are applied in order, so an indexer that matches every marker has applied them all. */
    private boolean awaitMarkers(Indexer indexer, Duration patience) {
        return workload.markers().stream()
                .allMatch(marker -> Polling.until(patience, () -> marker.isAnsweredBy(indexer.ask(marker))));
    }

    private void reportUsage(String what, String unit, Map<Part, Usage> usages, ToDoubleFunction<Usage> figure) {
        Usage total = usages.values().stream().reduce(Usage.NONE, Usage::plus);
        report.row(
                what + (usages.containsKey(Part.MONGODB) ? ", all processes" : ", all processes but MongoDB"),
                unit,
                figure.applyAsDouble(total),
                peer == null ? null : figure.applyAsDouble(peer.usage));
        usages.forEach((part, usage) -> report.row(what + ", " + part, unit, figure.applyAsDouble(usage)));
    }

    private static Map<Part, Usage> usages(Map<Part, Long> pids) throws IOException {
        Map<Part, Usage> usages = new EnumMap<>(Part.class);
        for (Map.Entry<Part, Long> process : pids.entrySet()) {
            usages.put(process.getKey(), Usage.of(process.getValue()));
        }
        return usages;
    }

    /** A native executable has no jcmd, and is left out. */
    private Map<Part, Long> liveHeaps(Stack stack) throws IOException {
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
