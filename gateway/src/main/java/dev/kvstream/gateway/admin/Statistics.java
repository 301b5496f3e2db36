package dev.kvstream.gateway.admin;

import dev.kvstream.api.internal.HistoryStatsRequest;
import dev.kvstream.api.internal.PublisherStatsRequest;
import dev.kvstream.api.internal.ReplayStatsRequest;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.api.v1.PartitionStats;
import dev.kvstream.api.v1.Stats;
import dev.kvstream.gateway.Backend;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.follow.Reads;
import dev.kvstream.gateway.publish.Publishes;
import dev.kvstream.service.Calls;
import dev.kvstream.service.Settings;
import dev.kvstream.service.StatsMetrics;
import io.micrometer.core.instrument.MeterRegistry;
import io.quarkus.runtime.StartupEvent;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** Gathers every service's figures. One that is down is named, and hides nobody else's. */
@Singleton
public final class Statistics {
    private static final Duration TIMEOUT = Duration.ofSeconds(3);

    private final Backend backend;
    private final Reads reads;
    private final Publishes publishes;

    Statistics(Backend backend, Reads reads, Publishes publishes) {
        this.backend = backend;
        this.reads = reads;
        this.publishes = publishes;
    }

    void start(@Observes StartupEvent event, GatewayConfig config, MeterRegistry metrics) {
        Settings.requirePositive("kvstream.gateway.heartbeat-interval", config.heartbeatInterval());
        Settings.requirePositive("kvstream.gateway.publish-timeout", config.publishTimeout());
        Settings.requirePositive("kvstream.gateway.max-followers", config.maxFollowers());
        StatsMetrics.register(metrics, "kvstream.gateway", this::own, Set.of("followers", "stalled_followers"));
    }

    public CompletableFuture<Stats> gather() {
        Stats.Builder stats = Stats.newBuilder().setGateway(own());
        PartitionStats.Builder partition = stats.addPartitionsBuilder().setPartition(Backend.PARTITION);
        return CompletableFuture.allOf(
                        add(
                                stats,
                                "publisher-service",
                                Calls.call(
                                        backend.publisher(TIMEOUT)::getStats,
                                        PublisherStatsRequest.getDefaultInstance()),
                                partition::setPublisher),
                        add(
                                stats,
                                "replay-service",
                                Calls.call(backend.replay(TIMEOUT)::getStats, ReplayStatsRequest.getDefaultInstance()),
                                partition::setReplay),
                        add(
                                stats,
                                "history-service",
                                Calls.call(
                                        backend.history(TIMEOUT)::getStats, HistoryStatsRequest.getDefaultInstance()),
                                stats::setHistory))
                .thenApply(done -> stats.build());
    }

    private GatewayStats own() {
        GatewayStats.Builder stats = GatewayStats.newBuilder();
        reads.addTo(stats);
        publishes.addTo(stats);
        return stats.build();
    }

    private static <T> CompletableFuture<Boolean> add(
            Stats.Builder stats, String service, CompletableFuture<T> call, Consumer<T> setter) {
        return call.handle((figures, failure) -> {
            synchronized (stats) {
                if (failure == null) {
                    setter.accept(figures);
                } else {
                    stats.putErrors(service, Calls.describe(failure));
                }
                return true;
            }
        });
    }
}
