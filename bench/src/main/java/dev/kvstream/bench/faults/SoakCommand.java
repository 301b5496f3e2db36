package dev.kvstream.bench.faults;

import dev.kvstream.bench.rig.Part;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code bench/run soak}. */
@Command(name = "soak", description = "Run the campaign's load without faults, print the services' memory, and check.")
public final class SoakCommand implements Callable<Integer> {
    private static final int SAMPLES = 10;
    private static final long PUBLISH_PAUSE_MS = 10;

    @Option(names = "--minutes", description = "How long.")
    private int minutes = 20;

    @Option(names = "--native", description = "Run the native executables.")
    private boolean nativeImages;

    @Override
    public Integer call() throws IOException {
        // Without idempotency keys, whose table would grow towards its bound for longer than the soak lasts.
        try (Campaign campaign = new Campaign(nativeImages, 1, false, PUBLISH_PAUSE_MS, false)) {
            System.out.println("Resident megabytes, without the ring, of " + Part.SERVICES);
            for (int sample = 1; sample <= SAMPLES; sample++) {
                Rig.pause(TimeUnit.MINUTES.toMillis(minutes) / SAMPLES);
                List<Long> megabytes = new ArrayList<>();
                for (Part service : Part.SERVICES) {
                    megabytes.add(Math.round(campaign.cluster.program(service).megabytes()));
                }
                System.out.println("After " + (double) sample * minutes / SAMPLES + " minutes: " + megabytes);
            }
            return campaign.judge() ? 0 : 1;
        }
    }
}
