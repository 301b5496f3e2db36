package dev.kvstream.gateway.admin;

import dev.kvstream.api.internal.HistoryStatsRequest;
import dev.kvstream.api.internal.PublisherStatsRequest;
import dev.kvstream.api.internal.ReplayStatsRequest;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.CollectionStats;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.api.v1.ListStreamsResponse;
import dev.kvstream.api.v1.PartitionStats;
import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.api.v1.ReplayStats;
import dev.kvstream.api.v1.Stats;
import dev.kvstream.api.v1.StreamStatus;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.access.AccessService;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.follow.FollowService;
import dev.kvstream.gateway.index.MatchService;
import dev.kvstream.gateway.index.PartitionIndexes;
import dev.kvstream.gateway.publish.PublishService;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.service.Settings;
import dev.kvstream.service.StatsMetrics;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Calls;
import io.micrometer.core.instrument.MeterRegistry;
import io.quarkus.runtime.StartupEvent;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.ToLongFunction;

/** Gathers every service's figures. A service that is down is named, and the others are still reported. */
@Singleton
public final class StatsService {
    private static final Duration TIMEOUT = Duration.ofSeconds(3);

    private final Backend backend;
    private final StreamService streams;
    private final List<Consumer<GatewayStats.Builder>> parts;

    StatsService(
            Backend backend,
            StreamService streams,
            FollowService follows,
            PublishService publishes,
            PartitionIndexes indexes,
            MatchService matches,
            AccessService access) {
        this.backend = backend;
        this.streams = streams;
        this.parts = List.of(
                follows::addTo,
                publishes::addTo,
                indexes::addTo,
                matches::addTo,
                stats -> stats.setRefusedCalls(access.refused()));
    }

    void start(@Observes StartupEvent event, GatewayConfig config, MeterRegistry metrics) {
        Settings.requirePositive("kvstream.gateway.heartbeat-interval", config.heartbeatInterval());
        Settings.requirePositive("kvstream.gateway.publish-timeout", config.publishTimeout());
        Settings.requirePositive("kvstream.gateway.listen-timeout", config.listenTimeout());
        Settings.requirePositive("kvstream.gateway.max-followers", config.maxFollowers());
        StatsMetrics.register(
                metrics,
                "kvstream.gateway",
                this::own,
                Set.of("followers", "stalled_followers", "index_entries", "index_lag"));
    }

    /** The services' own figures count every tenant's work, so a tenancy gets only its collections'. */
    public CompletableFuture<Stats> gather(Tenancy tenancy) {
        Stats.Builder stats = Stats.newBuilder();
        List<CompletableFuture<Boolean>> calls = new ArrayList<>();
        synchronized (stats) {
            calls.add(add(stats, "streams", streams.list(tenancy), list -> addCollections(stats, list)));
            if (Tenants.takesAll(tenancy)) {
                stats.setGateway(own());
                calls.add(add(
                        stats,
                        "history-service",
                        Calls.call(backend.history(TIMEOUT)::getStats, HistoryStatsRequest.getDefaultInstance()),
                        stats::setHistory));
                for (int id : backend.partitions()) {
                    PartitionStats.Builder partition =
                            stats.addPartitionsBuilder().setPartition(id);
                    String suffix = id == 0 ? "" : "-" + id;
                    calls.add(add(
                            stats,
                            "publisher-service" + suffix,
                            Calls.call(
                                            backend.publisher(id, TIMEOUT)::getStats,
                                            PublisherStatsRequest.getDefaultInstance())
                                    .thenApply(StatsService::requireOwner),
                            partition::setPublisher));
                    calls.add(add(
                            stats,
                            "replay-service" + suffix,
                            Calls.call(backend.replay(id, TIMEOUT)::getStats, ReplayStatsRequest.getDefaultInstance()),
                            partition::setReplay));
                }
            }
        }
        return CompletableFuture.allOf(calls.toArray(CompletableFuture[]::new))
                .thenApply(done -> withStateFigures(stats).build());
    }

    private static PublisherStats requireOwner(PublisherStats stats) {
        if (!stats.getOwner()) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE, "The publisher does not own its partition: it is starting, or is a standby");
        }
        return stats;
    }

    /** A replica of history knows only of the partitions that report to it, and a moment late. */
    private static Stats.Builder withStateFigures(Stats.Builder stats) {
        if (stats.hasHistory()) {
            ToLongFunction<ToLongFunction<ReplayStats>> sum = figure -> stats.getPartitionsList().stream()
                    .map(PartitionStats::getReplay)
                    .mapToLong(figure)
                    .sum();
            stats.getHistoryBuilder()
                    .setStateBlocks(sum.applyAsLong(ReplayStats::getStateBlocks))
                    .setStateBytes(sum.applyAsLong(ReplayStats::getStateBytes))
                    .setStateEvicted(sum.applyAsLong(ReplayStats::getStateEvicted))
                    .setStateLag(sum.applyAsLong(ReplayStats::getStateLag))
                    .setSnapshots(sum.applyAsLong(ReplayStats::getSnapshots));
        }
        return stats;
    }

    private static void addCollections(Stats.Builder stats, ListStreamsResponse list) {
        Map<String, CollectionStats.Builder> collections = new TreeMap<>();
        for (var stream : list.getStreamsList()) {
            StreamStatus status = stream.getStatus();
            CollectionStats.Builder sum = collections.computeIfAbsent(
                    Tenants.fullName(stream.getSettings().getCollection()),
                    name -> CollectionStats.newBuilder().setCollection(name));
            sum.setStreams(sum.getStreams() + 1).setStaleStreams(sum.getStaleStreams() + (status.getStale() ? 1 : 0));
            sum.setBatches(sum.getBatches() + status.getBatches()).setEvents(sum.getEvents() + status.getEvents());
            sum.setBlocks(sum.getBlocks()
                    + status.getBlocksMap().values().stream()
                            .mapToLong(Long::longValue)
                            .sum());
        }
        collections.values().forEach(stats::addCollections);
        if (list.getUnavailablePartitionsCount() > 0) {
            stats.putErrors(
                    "streams", "Those of the partitions " + list.getUnavailablePartitionsList() + " are not counted");
        }
    }

    private GatewayStats own() {
        GatewayStats.Builder stats = GatewayStats.newBuilder();
        parts.forEach(part -> part.accept(stats));
        return stats.build();
    }

    private static <T> CompletableFuture<Boolean> add(
            Stats.Builder stats, String service, CompletableFuture<T> call, Consumer<T> setter) {
        return call.handle((figures, failure) -> {
            synchronized (stats) {
                if (failure == null) {
                    setter.accept(figures);
                } else {
                    stats.putErrors(service, Failures.describe(failure));
                }
                return true;
            }
        });
    }
}
