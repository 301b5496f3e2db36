package dev.kvstream.bench.fleet;

import static java.util.Objects.requireNonNull;

import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Table;
import dev.kvstream.bench.measure.Target;
import dev.kvstream.bench.rig.Part;
import java.util.Map;
import java.util.function.ToDoubleFunction;
import org.bson.Document;
import org.jspecify.annotations.Nullable;

/** Prints what a finished ingest took: time, CPU, memory and disk. */
final class IngestReport {
    private static final String RATE = "The fleet, stored and matchable";
    private static final String RATE_UNIT = "stores and removals/s";

    private final Table table;
    private final Workload workload;
    private final Ingest ours;
    private final Map<Part, Long> pids;
    private final @Nullable Ingest peer;

    IngestReport(Table table, Workload workload, Ingest ours, Map<Part, Long> pids, @Nullable Ingest peer) {
        this.table = table;
        this.workload = workload;
        this.ours = ours;
        this.pids = pids;
        this.peer = peer;
    }

    /**
     * The ingest on the JVM is given if ours was that of native executables, which have other targets. Only a sustained rate has
     * a target.
     */
    void printCosts(@Nullable Ingest onJvm, boolean sustained) {
        String rate = RATE + (sustained ? ", sustained" : "");
        if (peer == null) {
            table.row(rate, RATE_UNIT, workload.operations() / ours.totalSeconds());
        } else {
            table.row(
                    rate,
                    RATE_UNIT,
                    DynamoIndexer.NAME,
                    ours.beside(peer),
                    Target.atLeast(1).onlyIf(sustained && onJvm == null));
        }
        if (onJvm != null) {
            table.row(rate, RATE_UNIT, "our own JVM", ours.beside(onJvm), Target.NATIVE_RATE.onlyIf(sustained));
        }
        row("Until everything is archived and matchable", "s", ours.totalSeconds(), Ingest::totalSeconds, Target.NONE);
        double services = Part.SERVICES.stream()
                .mapToDouble(
                        service -> ours.usage(requireNonNull(pids.get(service))).anonymousMegabytes())
                .sum();
        row(
                "Anonymous memory, the four services together",
                "MB",
                services,
                other -> other.totalUsage().anonymousMegabytes(),
                Target.atMost(1).onlyIf(onJvm != null));
        printUsage("CPU", "s", Usage::cpuSeconds);
        printUsage("Anonymous memory", "MB", Usage::anonymousMegabytes);
        printUsage("File-mapped memory", "MB", Usage::mappedMegabytes);
    }

    /** The size is that of the whole database, so it includes the indexes and any checkpoint of the cache state. */
    void printDisk(String mongoUri) {
        try (MongoClient mongo = MongoClients.create(mongoUri)) {
            mongo.getDatabase("admin").runCommand(new Document("fsync", 1));
            Document sizes = mongo.getDatabase("kvstream").runCommand(new Document("dbStats", 1));
            double tokens = workload.storedTokens();
            table.row("A stored token on the wire", "bytes", workload.bytes() / tokens);
            table.row(
                    "A stored token on MongoDB's disk, with indexes",
                    "bytes",
                    sizes.get("totalSize", Number.class).doubleValue() / tokens);
        }
    }

    private void printUsage(String what, String unit, ToDoubleFunction<Usage> figure) {
        row(
                what + (pids.containsKey(Part.MONGODB) ? ", all processes" : ", all processes but MongoDB"),
                unit,
                figure.applyAsDouble(ours.totalUsage()),
                other -> figure.applyAsDouble(other.totalUsage()),
                Target.NONE);
        pids.forEach((part, pid) -> table.row(what + ", " + part, unit, figure.applyAsDouble(ours.usage(pid))));
    }

    private void row(String what, String unit, double figure, ToDoubleFunction<Ingest> ofPeer, Target target) {
        if (peer == null) {
            table.row(what, unit, figure);
        } else {
            table.row(what, unit, DynamoIndexer.NAME, Comparison.of(figure, ofPeer.applyAsDouble(peer)), target);
        }
    }
}
