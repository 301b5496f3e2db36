package dev.kvstream.bench.fleet;

import java.util.List;
import java.util.Locale;

/**
 * Everything that is prepared before a clock starts.
 *
 * @param operations the blocks that are stored, plus those that are removed
 * @param blocks the blocks that the fleet holds at the end
 * @param markers for each engine, a prompt that only its last batch makes matchable
 * @param samples the prompts whose answers are checked, shortest first
 * @param longPrompts the prompts with which match rates are measured; empty if the fleet holds none that is so long
 */
record Workload(
        int blockTokens,
        int requests,
        long operations,
        long blocks,
        BatchFile batches,
        List<Probe> markers,
        List<Probe> samples,
        List<Probe> longPrompts) {
    static final String MODEL = "fleet";

    int engines() {
        return markers.size();
    }

    String describe() {
        return String.format(
                Locale.ROOT,
                "%,d requests on %d engines: %,d batches, %,d MiB, %,d stores and removals, %,d %d-token blocks held.",
                requests,
                engines(),
                batches.count(),
                batches.offset(batches.count()) >> 20,
                operations,
                blocks,
                blockTokens);
    }
}
