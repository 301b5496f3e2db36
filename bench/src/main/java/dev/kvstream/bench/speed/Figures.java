package dev.kvstream.bench.speed;

import java.math.BigDecimal;
import java.math.MathContext;
import java.text.DecimalFormat;
import java.text.DecimalFormatSymbols;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;

/** Takes figures, and prints them as rows of a table. */
public final class Figures {

    private static final Duration MAX_WARMING = Duration.ofSeconds(60);

    private static final Duration WATCHED = Duration.ofSeconds(2);

    /** Of one core. */
    private static final double QUIET_COMPILERS = 0.15;

    @FunctionalInterface
    interface Work {
        void run() throws Exception;
    }

    private Figures() {}

    /** The middle one of three rounds, once warm: when JIT compilers have been quiet for two seconds, or after a minute. */
    static double steady(Callable<Double> round) throws Exception {
        long warmedNanos = System.nanoTime() + MAX_WARMING.toNanos();
        double compiling;
        do {
            long startNanos = System.nanoTime();
            long compiledNanos = Compilers.busyNanos();
            do {
                round.call();
            } while (System.nanoTime() - startNanos < WATCHED.toNanos());
            compiling = (double) (Compilers.busyNanos() - compiledNanos) / (System.nanoTime() - startNanos);
        } while (compiling > QUIET_COMPILERS && System.nanoTime() - warmedNanos < 0);
        return ofThree(round);
    }

    static double ofThree(Callable<Double> round) throws Exception {
        return median(List.of(round.call(), round.call(), round.call()));
    }

    public static double median(List<Double> figures) {
        return figures.stream().sorted().toList().get(figures.size() / 2);
    }

    static double perSecond(long count, Work work) throws Exception {
        long start = System.nanoTime();
        work.run();
        return count * 1e9 / (System.nanoTime() - start);
    }

    public static void printHeader() {
        System.out.println("| Workload | Unit | kvstream | Peer | It did | Ratio |\n|---|---|---|---|---|---|");
    }

    public static void print(String workload, String unit, double ours, String peer, double theirs) {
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

    public static void print(String workload, String unit, double ours) {
        System.out.printf(Locale.ROOT, "| %s | %s | %s | | | |%n", workload, unit, rounded(ours));
    }

    private static String rounded(double value) {
        return new DecimalFormat("#,##0.###", DecimalFormatSymbols.getInstance(Locale.ROOT))
                .format(BigDecimal.valueOf(value).round(new MathContext(3)));
    }
}
