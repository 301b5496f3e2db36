package dev.kvstream.bench.faults;

import java.io.IOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code bench/run faults}. */
@Command(name = "faults", description = "Do seeded faults to a cluster under load, and check every consumer's record.")
public final class FaultsCommand implements Callable<Integer> {
    private static final long PUBLISH_PAUSE_MS = 5;

    @Option(names = "--count", description = "How many faults.")
    private int count = 200;

    @Option(names = "--seed", description = "It decides the faults, their order and their lengths.")
    private long seed = 1;

    @Option(names = "--fill-disk", description = "Keep the data in a tmpfs, and fill that too. It takes root.")
    private boolean fillsDisk;

    @Option(names = "--native", description = "Run the native executables.")
    private boolean nativeImages;

    @Override
    public Integer call() throws IOException {
        Random random = new Random(seed);
        List<Fault> plan = Fault.plan(random, count, fillsDisk);
        try (Campaign campaign = new Campaign(nativeImages, fillsDisk, PUBLISH_PAUSE_MS, true)) {
            campaign.awaitFlow();
            for (int done = 0; done < count; ) {
                List<Fault> together = plan.subList(done, Math.min(count, done + 1 + random.nextInt(3)));
                done += together.size();
                System.out.println(Instant.now().truncatedTo(ChronoUnit.MILLIS) + " " + done + " " + together);
                campaign.suffer(together, random);
            }
            return campaign.judge() ? 0 : 1;
        }
    }
}
