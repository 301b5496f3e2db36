package dev.kvstream.simulation.traffic;

import java.util.List;
import java.util.SplittableRandom;

/** A seeded source of random choices. */
public final class Choices {
    private final SplittableRandom random;

    public Choices(long seed) {
        this.random = new SplittableRandom(seed);
    }

    /** An independent source, whose use does not change what this one gives next. */
    public Choices fork() {
        return new Choices(random.nextLong());
    }

    public boolean oneIn(int chances) {
        return random.nextInt(chances) == 0;
    }

    /** Both bounds are included. */
    public int between(int least, int most) {
        return random.nextInt(least, most + 1);
    }

    public <T> T among(List<T> options) {
        return options.get(random.nextInt(options.size()));
    }

    @SafeVarargs
    public final <T> T of(T... options) {
        return options[random.nextInt(options.length)];
    }
}
