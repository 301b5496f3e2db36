package dev.kvstream.bench.fleet;

import dev.kvstream.bench.speed.Figures;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Prints figures as they are measured, and keeps the failed checks for the end of the run. */
final class Report {
    private final List<String> failures = new ArrayList<>();

    Report(String workload) {
        System.out.println(workload + "\n");
        Figures.printHeader();
    }

    void row(String what, String unit, double ours) {
        Figures.print(what, unit, ours);
    }

    /** The peer's figure is null in a run without the peer. */
    void row(String what, String unit, double ours, @Nullable Double theirs) {
        if (theirs == null) {
            row(what, unit, ours);
        } else {
            Figures.print(what, unit, ours, DynamoIndexer.NAME, theirs);
        }
    }

    void answers(String when, Tally ours, @Nullable Tally theirs) {
        String unit = "of " + ours.asked();
        row("Right answers " + when, unit, ours.right(), theirs == null ? null : Double.valueOf(theirs.right()));
        row("Flagged answers " + when, unit, ours.flagged());
        check(
                ours.right() == ours.asked(),
                "%d %s answers were not right %s, and %d were wrong without a flag"
                        .formatted(ours.asked() - ours.right(), unit, when, ours.silentlyWrong()));
        if (theirs != null) {
            check(theirs.right() == theirs.asked(), DynamoIndexer.NAME + " gave wrong answers " + when);
        }
    }

    void check(boolean holds, String otherwise) {
        if (!holds) {
            failures.add(otherwise);
        }
    }

    /** Prints the failed checks, and returns the run's exit status. */
    int finish() {
        System.out.println(failures.isEmpty() ? "\nEvery check passed." : "");
        failures.forEach(failure -> System.out.println("FAILED: " + failure));
        return failures.isEmpty() ? 0 : 1;
    }
}
