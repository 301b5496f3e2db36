package dev.kvstream.bench.speed;

import java.math.BigDecimal;
import java.math.MathContext;
import java.text.DecimalFormat;
import java.text.DecimalFormatSymbols;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;

/** Takes figures, and prints them as rows of a table. */
final class Figures {
    private static final int ROUNDS = 3;
    private static final int MAX_ROUNDS = 12;
    private static final double CLEARLY_BETTER = 1.1;

    @FunctionalInterface
    interface Work {
        void run() throws Exception;
    }

    private Figures() {}

    /** The middle one of the last three rounds. Rounds go on, up to twelve, while they are still warming up. */
    static double rate(Callable<Double> round) throws Exception {
        List<Double> results = new ArrayList<>();
        double best = 0;
        for (int steady = 0; steady < ROUNDS && results.size() < MAX_ROUNDS; ) {
            double result = round.call();
            steady = result > best * CLEARLY_BETTER ? 0 : steady + 1;
            best = Math.max(best, result);
            results.add(result);
        }
        return median(results.subList(results.size() - ROUNDS, results.size()));
    }

    /** The middle one of three rounds, after one that warms up. */
    static double latency(Callable<Double> round) throws Exception {
        round.call();
        return median(List.of(round.call(), round.call(), round.call()));
    }

    static double median(List<Double> figures) {
        return figures.stream().sorted().toList().get(figures.size() / 2);
    }

    static double perSecond(long count, Work work) throws Exception {
        long start = System.nanoTime();
        work.run();
        return count * 1e9 / (System.nanoTime() - start);
    }

    static void print(String workload, String unit, double ours, String peer, double theirs) {
        System.out.printf(
                Locale.ROOT,
                "| %s | %s | %s | %s | %s | %.2f |%n",
                workload,
                unit,
                rounded(ours),
                peer,
                rounded(theirs),
                ours / theirs);
    }

    static void print(String workload, String unit, double ours) {
        System.out.printf(Locale.ROOT, "| %s | %s | %s | | | |%n", workload, unit, rounded(ours));
    }

    private static String rounded(double value) {
        return new DecimalFormat("#,##0.###", DecimalFormatSymbols.getInstance(Locale.ROOT))
                .format(BigDecimal.valueOf(value).round(new MathContext(3)));
    }
}
