package dev.kvstream.bench.fleet;

import dev.kvstream.bench.measure.Table;
import dev.kvstream.bench.rig.Polling;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Restarts parts of a stack, and measures the time from their start until the answers are right again. */
final class Restarts {
    private final Stack stack;
    private final KvstreamIndexer kvstream;
    private final List<Probe> samples;
    private final Table table;
    private final Duration limit;

    Restarts(Stack stack, KvstreamIndexer kvstream, List<Probe> samples, Table table, Duration limit) {
        this.stack = stack;
        this.kvstream = kvstream;
        this.samples = samples;
        this.table = table;
        this.limit = limit;
    }

    /** Returns the seconds from the start of a gateway that has nothing to load until its first answer. */
    double timeEmptyGateway() throws IOException {
        stack.restartGateway();
        long startNanos = System.nanoTime();
        Polling.require(
                "the empty gateway's first answer",
                Duration.ofMinutes(1),
                () -> kvstream.ask(samples.get(0)).tokensByEngine().isEmpty());
        return Polling.secondsSince(startNanos);
    }

    void restartGateway(String when) throws IOException {
        stack.restartGateway();
        awaitRightAnswers(when, System.nanoTime());
    }

    void losePartition() throws IOException {
        kvstream.awaitIdle();
        stack.losePartition();
        long startNanos = System.nanoTime();
        // The gateway answers from its old table meanwhile, so answers count only once the partition is back.
        table.check(
                Polling.until(limit, () -> kvstream.statistics().isIdle()),
                "the partition was not back within " + limit.toSeconds() + " s of losing its folder");
        awaitRightAnswers("after a lost partition folder", startNanos);
        // Only a gateway without a table shows what the partition itself has recovered.
        restartGateway("from a new gateway after that");
    }

    /**
     * Asks for the samples in turn until all are right in a row. The state was right at some time between
     * the first and the last of those answers, so both times are reported.
     */
    private void awaitRightAnswers(String when, long startNanos) {
        Set<Probe> silentlyWrong = new HashSet<>();
        double firstSeconds = 0;
        int inARow = 0;
        int next = 0;
        while (inARow < samples.size() && Polling.secondsSince(startNanos) < limit.toSeconds()) {
            if (isRight(samples.get(next), silentlyWrong)) {
                firstSeconds = inARow == 0 ? Polling.secondsSince(startNanos) : firstSeconds;
                inARow++;
                next = (next + 1) % samples.size();
            } else {
                inARow = 0;
                Rig.pause(Polling.INTERVAL_MS);
            }
        }
        boolean recovered = inARow == samples.size();
        if (recovered) {
            table.row("From start to right answers " + when, "s", firstSeconds);
            table.row("The same, until the last sample is checked", "s", Polling.secondsSince(startNanos));
            table.check(
                    silentlyWrong.isEmpty(),
                    silentlyWrong.size() + " prompts got a wrong answer without a flag while recovering " + when);
        }
        table.check(recovered, "answers were not all right within " + limit.toSeconds() + " s " + when);
        Tally.of(kvstream, samples).report(table, when, null);
    }

    private boolean isRight(Probe sample, Set<Probe> silentlyWrong) {
        try {
            Indexer.Answer answer = kvstream.ask(sample);
            if (!answer.flagged() && !sample.isAnsweredBy(answer)) {
                silentlyWrong.add(sample);
            }
            return sample.isAnsweredBy(answer);
        } catch (IOException starting) {
            return false;
        }
    }
}
