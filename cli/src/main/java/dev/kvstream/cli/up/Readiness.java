package dev.kvstream.cli.up;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.cli.client.Gateway;
import dev.kvstream.cli.folder.DataFolder;
import java.io.IOException;
import java.time.Duration;

/** Waits until a publish would be stored in every partition, and the gateway's index has caught up. */
final class Readiness {
    private static final Duration START_LIMIT = Duration.ofMinutes(2);
    private static final long POLL_MS = 100;

    private static final Duration CACHE_VIEW_LIMIT = Duration.ofSeconds(30);

    private Readiness() {}

    static void await(Gateway gateway, Supervisor supervisor, DataFolder data)
            throws IOException, InterruptedException {
        long deadline = System.nanoTime() + START_LIMIT.toNanos();
        String obstacle = "";
        while (System.nanoTime() - deadline < 0
                && !obstacle.contains("is fenced")
                && !obstacle.contains("ahead of the ring")) {
            supervisor.checkStarting();
            obstacle = obstacleOf(gateway);
            if (obstacle.isEmpty()) {
                awaitCacheView(gateway);
                return;
            }
            Thread.sleep(POLL_MS);
        }
        throw new IOException("the services did not become ready: " + obstacle + ". See " + data.logs());
    }

    /** Until the state is loaded, matches are refused or stale. The log works meanwhile, so running out of time is no failure. */
    private static void awaitCacheView(Gateway gateway) throws IOException, InterruptedException {
        long deadline = System.nanoTime() + CACHE_VIEW_LIMIT.toNanos();
        while (gateway.get("/api/v1/stats").at("/gateway/index_lag").asLong() > 0) {
            if (System.nanoTime() - deadline > 0) {
                System.err.println("The cache view is still catching up with the log, so matches are stale for now");
                return;
            }
            Thread.sleep(POLL_MS);
        }
    }

    private static String obstacleOf(Gateway gateway) throws InterruptedException {
        try {
            JsonNode stats = gateway.get("/api/v1/stats");
            for (JsonNode partition : stats.path("partitions")) {
                if (!partition.at("/replay/history_available").asBoolean()
                        || !stats.path("errors").isEmpty()) {
                    return partition
                            .at("/replay/archive_error")
                            .asText(stats.path("errors").toString());
                }
            }
            gateway.get("/q/health/ready");
            return "";
        } catch (IOException e) {
            return String.valueOf(e.getMessage());
        }
    }
}
