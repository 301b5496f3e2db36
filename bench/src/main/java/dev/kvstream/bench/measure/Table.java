package dev.kvstream.bench.measure;

import java.io.PrintStream;
import java.math.BigDecimal;
import java.math.MathContext;
import java.text.DecimalFormat;
import java.text.DecimalFormatSymbols;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;

/** Prints figures as rows of a Markdown table, and keeps the missed targets and failed checks for the end of the run. */
public final class Table {
    private final PrintStream output;
    private final List<String> missed = new ArrayList<>();
    private final List<String> failures = new ArrayList<>();
    private int targets;

    /** Prints the header. */
    public Table(PrintStream output) {
        this.output = output;
        print("Workload", "Unit", "kvstream", "Peer", "It did", "Ratio", "Range over turns", "Target", "Result");
        output.println("|---".repeat(9) + "|");
    }

    public void row(String workload, String unit, double ours) {
        print(workload, unit, rounded(ours), "", "", "", "", "", "");
    }

    public void row(String workload, String unit, String peer, Comparison figures) {
        row(workload, unit, peer, figures, Target.NONE);
    }

    /** A result is within the noise if some rounds met the target and others missed it. */
    public void row(String workload, String unit, String peer, Comparison figures, Target target) {
        double relation = target.relate(figures.ours(), figures.theirs());
        DoubleSummaryStatistics rounds = figures.byRound(target::relate);
        String result = "";
        if (target.isSet()) {
            targets++;
            String noise = target.isMetBy(rounds.getMin()) == target.isMetBy(rounds.getMax()) ? "" : ", within noise";
            result = (target.isMetBy(relation) ? "met" : "MISSED") + noise;
            if (!target.isMetBy(relation)) {
                missed.add("%s, beside %s: %s, and the target is %s%s"
                        .formatted(workload, peer, target.format(relation), target.describe(), noise));
            }
        }
        print(
                workload,
                unit,
                rounded(figures.ours()),
                peer,
                rounded(figures.theirs()),
                target.format(relation),
                rounds.getCount() > 1 ? target.format(rounds.getMin()) + " to " + target.format(rounds.getMax()) : "",
                target.isSet() ? target.describe() : "",
                result);
    }

    public void check(boolean holds, String otherwise) {
        if (!holds) {
            fail(otherwise);
        }
    }

    public void fail(String failure) {
        failures.add(failure);
    }

    /** Prints the missed targets and the failed checks. Returns the exit status, which only a failed check makes 1. */
    public int finish() {
        output.println();
        if (targets > 0) {
            output.println("Targets met: " + (targets - missed.size()) + " of the " + targets + " measured.");
        }
        missed.forEach(miss -> output.println("MISSED: " + miss));
        failures.forEach(failure -> output.println("FAILED: " + failure));
        if (failures.isEmpty()) {
            output.println("Every check passed.");
        }
        return failures.isEmpty() ? 0 : 1;
    }

    private void print(String... cells) {
        output.println("| " + String.join(" | ", cells) + " |");
    }

    private static String rounded(double value) {
        return new DecimalFormat("#,##0.###", DecimalFormatSymbols.getInstance(Locale.ROOT))
                .format(BigDecimal.valueOf(value).round(new MathContext(3)));
    }
}
