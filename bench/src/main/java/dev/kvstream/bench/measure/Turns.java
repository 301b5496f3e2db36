package dev.kvstream.bench.measure;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;

/**
 * Lets several systems take short turns, so that a change in the machine's speed affects all of them alike. A call of a
 * side is one turn and returns its figure. A round is one turn of each side, in the order given.
 */
public final class Turns {
    private static final int ROUNDS = 7;
    private static final Duration MAX_WARM_UP = Duration.ofSeconds(20);
    private static final Duration WATCHED = Duration.ofSeconds(2);

    /** The JIT compilers count as quiet below this share of one core. */
    private static final double QUIET_COMPILERS = 0.07;

    private final List<Callable<Double>> sides;

    public Turns(List<Callable<Double>> sides) {
        this.sides = sides;
    }

    /** Warms both sides up, and compares the medians of their turns. */
    public static Comparison compare(Callable<Double> ours, Callable<Double> theirs) throws Exception {
        List<List<Double>> figures = new Turns(List.of(ours, theirs)).warmUp().take(ROUNDS);
        return Comparison.ofMedians(figures.get(0), figures.get(1));
    }

    /** Returns the median of three warm turns, for a figure that has no peer. */
    public static double alone(Callable<Double> side) throws Exception {
        return Comparison.median(new Turns(List.of(side)).warmUp().take(3).get(0));
    }

    public Turns warmUp() throws Exception {
        return warmUp(Duration.ZERO, MAX_WARM_UP);
    }

    /**
     * Runs rounds until the JIT compilers have been quiet for two seconds, within the two limits.
     *
     * @param others processes to watch besides this one and those that it started
     */
    public Turns warmUp(Duration atLeast, Duration atMost, ProcessHandle... others) throws Exception {
        long startNanos = System.nanoTime();
        while (true) {
            long watchedNanos = System.nanoTime();
            long compiledNanos = Compilers.busyNanos(others);
            do {
                take(1);
            } while (System.nanoTime() - watchedNanos < WATCHED.toNanos());
            double compiling =
                    (double) (Compilers.busyNanos(others) - compiledNanos) / (System.nanoTime() - watchedNanos);
            Duration needed = compiling > QUIET_COMPILERS ? atMost : atLeast;
            if (System.nanoTime() - startNanos >= needed.toNanos()) {
                return this;
            }
        }
    }

    /** Runs that many rounds, and returns the figures of each side. */
    public List<List<Double>> take(int rounds) throws Exception {
        List<List<Double>> figures = new ArrayList<>();
        sides.forEach(side -> figures.add(new ArrayList<>()));
        for (int round = 0; round < rounds; round++) {
            for (int side = 0; side < sides.size(); side++) {
                figures.get(side).add(sides.get(side).call());
            }
        }
        return figures;
    }
}
