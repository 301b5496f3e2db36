package dev.kvstream.bench.fleet;

import static java.util.Objects.requireNonNull;

import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Work;
import dev.kvstream.bench.rig.Polling;
import dev.kvstream.bench.rig.ProcessGroup;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** One system's ingest of the workload, a slice in each turn. */
final class Ingest implements AutoCloseable {
    /** The last marker may come only a few milliseconds after a poll, and a slice lasts about a second. */
    private static final long MARKER_INTERVAL_MS = 10;

    private final Workload workload;
    private final Indexer indexer;
    private final ProcessGroup paused;
    private final Sender sender;
    private final List<Double> seconds = new ArrayList<>();
    private final Map<Long, Usage> usages = new HashMap<>();
    private boolean matchable = true;

    /** The group's processes are those that are paused outside this system's turns. */
    Ingest(Workload workload, Indexer indexer, ProcessGroup paused) throws IOException {
        this.workload = workload;
        this.indexer = indexer;
        this.paused = paused;
        this.sender = new Sender(workload, indexer);
        sender.connect();
    }

    Indexer indexer() {
        return indexer;
    }

    /** Pauses the system until its first turn, and notes the CPU time that its processes have used so far. */
    void begin(Iterable<Long> pids) throws IOException {
        paused.pause();
        for (long pid : pids) {
            usages.put(pid, Usage.of(pid));
        }
    }

    /** Sends the next slice, and returns the seconds until it was all archived, if the system archives, and matchable. */
    double turn() throws Exception {
        int index = seconds.size();
        int first = index == 0 ? 0 : workload.slices().get(index - 1).endBatch();
        Workload.Slice slice = workload.slices().get(index);
        seconds.add(paused.resumeFor(() -> Work.seconds(() -> {
            sender.send(first, slice.endBatch());
            indexer.awaitProcessed(slice.endBatch());
            matchable = matchable && awaitMarkers(slice);
        })));
        return seconds.get(index);
    }

    /** Fixes each process's usage as it was when the last turn ended. */
    void end() throws IOException {
        for (Map.Entry<Long, Usage> process : usages.entrySet()) {
            process.setValue(Usage.of(process.getKey()).since(process.getValue()));
        }
    }

    void resume() throws IOException {
        paused.resume();
    }

    /** Returns whether every marker of every slice was matched. */
    boolean wasMatchable() {
        return matchable;
    }

    double totalSeconds() {
        return Comparison.sum(seconds);
    }

    /** Compares the stores and removals a second. */
    Comparison beside(Ingest other) {
        return Comparison.ofTotals((double) workload.operations(), seconds, other.seconds);
    }

    Usage usage(long pid) {
        return requireNonNull(usages.get(pid));
    }

    Usage totalUsage() {
        return usages.values().stream().reduce(Usage.NONE, Usage::plus);
    }

    @Override
    public void close() throws IOException {
        sender.close();
    }

    /** Each engine's batches are applied in order, so an indexer that matches every marker has applied them all. */
    private boolean awaitMarkers(Workload.Slice slice) {
        Duration patience = indexer.markerPatience();
        return slice.markers().stream()
                .allMatch(marker ->
                        Polling.until(patience, MARKER_INTERVAL_MS, () -> marker.isAnsweredBy(indexer.ask(marker))));
    }
}
