package dev.kvstream.bench.faults;

import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.EnumSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code bench/run faults}. */
@Command(
        name = "faults",
        description = "Do seeded faults to a cluster under load, and check every consumer's record and every answer.")
public final class FaultsCommand implements Callable<Integer> {
    private static final long PUBLISH_PAUSE_MS = 12;

    @Option(names = "--count", description = "How many faults.")
    private int count = 500;

    @Option(names = "--seed", description = "It decides the faults, their order and their lengths.")
    private long seed = 1;

    @Option(names = "--partitions", description = "How many partitions, each with a standby.")
    private int partitions = 2;

    @Option(names = "--kinds", split = ",", paramLabel = "KIND", description = "Only these: ${COMPLETION-CANDIDATES}.")
    private Set<Fault.Kind> kinds = Set.of();

    @Option(names = "--together", description = "The most faults at a time.")
    private int most = 3;

    @Option(names = "--fill-disk", description = "Keep the data in a tmpfs, and fill that too. It takes root.")
    private boolean fillsDisk;

    @Option(names = "--native", description = "Run the native executables.")
    private boolean nativeImages;

    @Override
    public Integer call() throws IOException {
        Random random = new Random(seed);
        Set<Fault.Kind> chosen = kinds.isEmpty() ? EnumSet.allOf(Fault.Kind.class) : EnumSet.copyOf(kinds);
        Rig.require(fillsDisk || !kinds.contains(Fault.Kind.FILL_DISK), "--kinds: FILL_DISK needs --fill-disk");
        Rig.require(partitions > 0 && most > 0, "--partitions and --together: must be at least 1");
        chosen.removeIf(kind -> kind == Fault.Kind.FILL_DISK && !fillsDisk);
        List<Fault> plan = Fault.plan(random, count, chosen, partitions);
        try (Campaign campaign = new Campaign(nativeImages, partitions, fillsDisk, PUBLISH_PAUSE_MS, true)) {
            campaign.awaitFlow();
            for (int done = 0; done < count; ) {
                List<Fault> together = plan.subList(done, Math.min(count, done + 1 + random.nextInt(most)));
                done += together.size();
                System.out.println(Instant.now().truncatedTo(ChronoUnit.MILLIS) + " " + done + " " + together);
                int wrongBefore = campaign.wrongAnswers();
                campaign.suffer(together, random);
                if (campaign.wrongAnswers() > wrongBefore) {
                    System.out.println("Wrong answers so far: " + campaign.wrongAnswers());
                }
            }
            return campaign.judge() ? 0 : 1;
        }
    }
}
