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
    static final int WARM_UPS = 2;
    static final int ROUNDS = 3;

    @FunctionalInterface
    interface Work {
        void run() throws Exception;
    }

    private Figures() {}

    /** The middle one of three rounds, after two that warm up. */
    static double median(Callable<Double> round) throws Exception {
        List<Double> results = new ArrayList<>();
        while (results.size() < WARM_UPS + ROUNDS) {
            results.add(round.call());
        }
        return results.stream().skip(WARM_UPS).sorted().toList().get(ROUNDS / 2);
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
