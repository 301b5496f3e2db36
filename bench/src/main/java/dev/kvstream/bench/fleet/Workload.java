package dev.kvstream.bench.fleet;

import java.util.List;
import java.util.Locale;

/**
 * Everything that is prepared before a clock starts.
 *
 * @param operations the blocks that are stored, plus those that are removed
 * @param storedTokens the tokens in all store events
 * @param blocks the blocks that the fleet holds at the end
 * @param slices the parts of the traffic that the systems take turns with
 * @param samples the prompts whose answers are checked, shortest first
 * @param longPrompts the prompts with which match rates are measured; empty if the fleet holds none that is so long
 */
record Workload(
        int blockTokens,
        int requests,
        long operations,
        long storedTokens,
        long blocks,
        BatchFile batches,
        List<Slice> slices,
        List<Probe> samples,
        List<Probe> longPrompts) {
    static final String MODEL = "fleet";

    /**
     * The batches from the end of the previous slice up to, but not including, {@code endBatch}.
     *
     * @param markers for each engine, a prompt that only its last batch in the slice makes matchable
     */
    record Slice(int endBatch, List<Probe> markers) {}

    int engines() {
        return slices.get(0).markers().size();
    }

    long bytes() {
        return batches.offset(batches.count());
    }

    String describe() {
        return String.format(
                Locale.ROOT,
                "%,d requests on %d engines: %,d batches, %,d MiB, %,d stores and removals, %,d %d-token blocks held.",
                requests,
                engines(),
                batches.count(),
                bytes() >> 20,
                operations,
                blocks,
                blockTokens);
    }
}
