package dev.kvstream.protocol.batch;

import java.util.List;

/**
 * Fills batches from a queue of runs. A batch may end inside a run, and the batcher remembers where. It is for one
 * thread.
 */
public final class RunBatcher {
    /**
     * The next batch.
     *
     * @param finishedRuns how many of the first runs have their last event in it; at least one
     * @param splitEvents how many events it also has of the run after those
     */
    @SuppressWarnings("ArrayRecordComponent")
    public record Batch(byte[] payload, int events, int finishedRuns, int splitEvents) {}

    private final int maxBatchEvents;

    /** The events of the oldest run that earlier batches have taken. */
    private int taken;

    /** The runs must have been packed for the same number. */
    public RunBatcher(int maxBatchEvents) {
        this.maxBatchEvents = maxBatchEvents;
    }

    /** Makes a batch of the oldest events, of which there must be some. They stay the oldest until {@link #advancePast}. */
    public Batch next(List<EventRun> runs, double timestamp) {
        BatchBudget budget = new BatchBudget(maxBatchEvents);
        int finished = 0;
        int split = 0;
        int bytes = 0;
        boolean ranked = false;
        for (EventRun run : runs) {
            int from = finished == 0 ? taken : 0;
            int to = from;
            while (to < run.events() && budget.tryAdd(run.startOf(to + 1) - run.startOf(to), run.listedBy(to))) {
                to++;
            }
            bytes += run.startOf(to) - run.startOf(from);
            ranked = ranked || run.needsRank(from, to);
            if (to < run.events()) {
                split = to;
                break;
            }
            finished++;
        }
        byte[] payload;
        if (taken == 0 && finished == 1 && split == 0) {
            payload = runs.get(0).asBatch();
        } else {
            payload =
                    BatchLayout.allocate(budget.events(), bytes, ranked ? BatchLayout.FIRST_RANK : BatchLayout.NO_RANK);
            copy(runs, finished, split, payload, BatchLayout.eventsOffset(budget.events()));
        }
        return new Batch(BatchLayout.setTimestamp(payload, timestamp), budget.events(), finished, split);
    }

    /** Call it when the batch's finished runs leave the queue. */
    public void advancePast(Batch batch) {
        taken = batch.splitEvents();
    }

    private void copy(List<EventRun> runs, int finished, int split, byte[] payload, int offset) {
        int at = offset;
        for (int i = 0; i < finished; i++) {
            at = runs.get(i).copyTo(payload, at, i == 0 ? taken : 0, runs.get(i).events());
        }
        if (split > 0) {
            runs.get(finished).copyTo(payload, at, 0, split);
        }
    }
}
