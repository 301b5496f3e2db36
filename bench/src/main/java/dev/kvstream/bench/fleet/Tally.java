package dev.kvstream.bench.fleet;

import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Table;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How an indexer answered the sampled prompts.
 *
 * @param flagged the answers, right or wrong, that said that they may be wrong
 * @param silentlyWrong the wrong answers that did not say so
 */
record Tally(int asked, int right, int flagged, int silentlyWrong) {
    /** A request that fails counts as neither right nor flagged. */
    static Tally of(Indexer indexer, List<Probe> samples) {
        int right = 0;
        int flagged = 0;
        int silentlyWrong = 0;
        for (Probe sample : samples) {
            try {
                Indexer.Answer answer = indexer.ask(sample);
                right += sample.isAnsweredBy(answer) ? 1 : 0;
                flagged += answer.flagged() ? 1 : 0;
                silentlyWrong += sample.isAnsweredBy(answer) || answer.flagged() ? 0 : 1;
            } catch (IOException e) {
                System.err.println(indexer.name() + " gave no answer: " + e.getMessage());
            }
        }
        return new Tally(samples.size(), right, flagged, silentlyWrong);
    }

    /** Prints this tally of kvstream's answers, and checks it. The peer's is null if the peer was not asked. */
    void report(Table table, String when, @Nullable Tally peer) {
        String unit = "of " + asked;
        if (peer == null) {
            table.row("Right answers " + when, unit, right);
        } else {
            table.row("Right answers " + when, unit, DynamoIndexer.NAME, Comparison.of(right, peer.right));
            table.check(peer.right == peer.asked, DynamoIndexer.NAME + " gave wrong answers " + when);
        }
        table.row("Flagged answers " + when, unit, flagged);
        table.check(
                right == asked,
                "%d %s answers were not right %s, and %d were wrong without a flag"
                        .formatted(asked - right, unit, when, silentlyWrong));
    }
}
