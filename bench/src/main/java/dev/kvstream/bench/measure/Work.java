package dev.kvstream.bench.measure;

/** Something that is timed. */
@FunctionalInterface
public interface Work {
    void run() throws Exception;

    static double seconds(Work work) throws Exception {
        long startNanos = System.nanoTime();
        work.run();
        return (System.nanoTime() - startNanos) / 1e9;
    }

    static double perSecond(long count, Work work) throws Exception {
        return count / seconds(work);
    }
}
