package dev.kvstream.cli.up;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.net.ConnectException;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Waits until a publish would be stored in every partition, each standby could take over, and the gateway's index has caught
 * up. It waits for as long as the services are alive, and says every few seconds what it is waiting for.
 */
final class Readiness {
    private static final long POLL_MS = 100;
    private static final long REPORT_NANOS = TimeUnit.SECONDS.toNanos(10);
    private static final long CACHE_VIEW_LIMIT_NANOS = TimeUnit.SECONDS.toNanos(30);

    /** Asks the gateway for the JSON at a path. */
    @FunctionalInterface
    interface Probe {
        JsonNode get(String path) throws IOException, InterruptedException;
    }

    private final Probe gateway;
    private final boolean standbys;
    private final LongSupplier nanoClock;
    private final Consumer<String> report;
    private long reportAtNanos;
    private @Nullable Long logReadyNanos;

    Readiness(Probe gateway, boolean standbys, LongSupplier nanoClock, Consumer<String> report) {
        this.gateway = gateway;
        this.standbys = standbys;
        this.nanoClock = nanoClock;
        this.report = report;
        this.reportAtNanos = nanoClock.getAsLong() + REPORT_NANOS;
    }

    /** Throws if a service ends meanwhile, or if waiting cannot help. */
    void await(Supervisor supervisor) throws IOException, InterruptedException {
        supervisor.checkStarting();
        while (!check()) {
            Thread.sleep(POLL_MS);
            supervisor.checkStarting();
        }
    }

    /** Looks once, and returns whether the wait is over. */
    boolean check() throws IOException, InterruptedException {
        String obstacle;
        try {
            obstacle = obstacleOf(gateway.get("/api/v1/stats"));
        } catch (IOException e) {
            obstacle = "the gateway: "
                    + (e.getCause() instanceof ConnectException ? "it does not listen yet" : e.getMessage());
        }
        if (obstacle.contains("the ring is fenced") || obstacle.contains("ahead of the ring")) {
            throw new IOException("the services cannot become ready: " + obstacle);
        }
        if (!obstacle.isEmpty() && nanoClock.getAsLong() - reportAtNanos >= 0) {
            reportAtNanos = nanoClock.getAsLong() + REPORT_NANOS;
            report.accept("Still waiting for " + obstacle);
        }
        return obstacle.isEmpty();
    }

    private String obstacleOf(JsonNode stats) throws IOException, InterruptedException {
        if (!stats.path("errors").isEmpty()) {
            return stats.path("errors").properties().stream()
                    .filter(error ->
                            stats.path("errors").size() == 1 || !error.getKey().equals("streams"))
                    .map(error -> error.getKey() + ": " + error.getValue().asText())
                    .collect(Collectors.joining("; "));
        }
        for (JsonNode partition : stats.path("partitions")) {
            String name = "partition " + partition.path("partition").asInt();
            if (!partition.at("/replay/history_available").asBoolean()) {
                return name + " to reach history: "
                        + partition.at("/replay/archive_error").asText("it has not tried yet");
            }
            if (partition.at("/replay/endpoint").asText().isEmpty()) {
                return "the replay socket of " + name + ": "
                        + partition.at("/replay/endpoint_error").asText("it is opening");
            }
            if (standbys && !partition.at("/publisher/standby_ready").asBoolean()) {
                return "the standby of " + name + " to catch up";
            }
        }
        gateway.get("/q/health/ready");
        return stats.at("/gateway/index_lag").asLong() > 0 ? cacheViewObstacle() : "";
    }

    /** The log works while the state is loaded, and a busy fleet may keep the index behind, so this wait has an end. */
    private String cacheViewObstacle() {
        logReadyNanos = Objects.requireNonNullElse(logReadyNanos, nanoClock.getAsLong());
        if (nanoClock.getAsLong() - logReadyNanos < CACHE_VIEW_LIMIT_NANOS) {
            return "the cache view to catch up with the log";
        }
        report.accept("The cache view is still catching up with the log, so matches are stale for now");
        return "";
    }
}
