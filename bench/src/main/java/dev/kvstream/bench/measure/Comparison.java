package dev.kvstream.bench.measure;

import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.function.DoubleBinaryOperator;
import java.util.stream.IntStream;

/** Our figure and a peer's, with the figures of the turns from which they come. Turns at one index were adjacent. */
public record Comparison(double ours, double theirs, List<Double> ourTurns, List<Double> theirTurns) {
    private static final int MANY_ROUNDS = 50;

    /** Compares two figures that were each taken once. */
    public static Comparison of(double ours, double theirs) {
        return new Comparison(ours, theirs, List.of(ours), List.of(theirs));
    }

    public static Comparison ofMedians(List<Double> ours, List<Double> theirs) {
        return new Comparison(median(ours), median(theirs), ours, theirs);
    }

    /**
     * Compares the rates at which both sides did the same amount in all their turns together. A median would leave out
     * work that comes only now and then, such as a checkpoint.
     */
    public static Comparison ofTotals(double amount, List<Double> ourSeconds, List<Double> theirSeconds) {
        return new Comparison(
                amount / sum(ourSeconds), amount / sum(theirSeconds), inverses(ourSeconds), inverses(theirSeconds));
    }

    public static double median(List<Double> figures) {
        return figures.stream().sorted().toList().get(figures.size() / 2);
    }

    public static double sum(List<Double> figures) {
        return figures.stream().mapToDouble(Double::doubleValue).sum();
    }

    /**
     * Applies a relation, such as the ratio, to each of our turns and the peer's turn in the same round. Of very many
     * rounds, the lowest and the highest tenth are left out, since their extremes say nothing about the noise.
     */
    DoubleSummaryStatistics byRound(DoubleBinaryOperator relation) {
        int rounds = ourTurns.size();
        int trimmed = rounds < MANY_ROUNDS ? 0 : rounds / 10;
        return IntStream.range(0, rounds)
                .mapToDouble(round -> relation.applyAsDouble(ourTurns.get(round), theirTurns.get(round)))
                .sorted()
                .skip(trimmed)
                .limit(rounds - 2L * trimmed)
                .summaryStatistics();
    }

    private static List<Double> inverses(List<Double> seconds) {
        return seconds.stream().map(each -> 1 / each).toList();
    }
}
