package dev.kvstream.publisher;

import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.service.StatsMetrics;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.HashSet;
import java.util.Set;

/** The publisher's metrics, from stats that are sampled on the writer's loop. */
final class PublisherMetrics {
    private static final Set<String> GAUGES = Set.of(
            "head_seqno",
            "streams",
            "batches_per_second",
            "events_per_second",
            "events_per_batch",
            "queue_depth",
            "queue_capacity",
            "ring_bytes",
            "ring_floor_seqno",
            "ring_used_bytes",
            "ring_oldest_ms",
            "stale_streams",
            "disconnected_streams",
            "owner",
            "term",
            "standby_ready");

    private final MeterRegistry registry;
    private final Set<String> countedTypes = new HashSet<>();
    private volatile PublisherStats sampled = PublisherStats.getDefaultInstance();

    PublisherMetrics(MeterRegistry registry) {
        this.registry = registry;
        StatsMetrics.register(registry, "kvstream.publisher", () -> sampled, GAUGES);
    }

    /** The types are a bounded set. Each gets its counter when it is first seen. */
    void update(PublisherStats stats) {
        sampled = stats;
        for (String type : stats.getEventsByTypeMap().keySet()) {
            if (countedTypes.add(type)) {
                FunctionCounter.builder(
                                "kvstream.publisher.typed.events",
                                this,
                                metrics -> metrics.sampled.getEventsByTypeOrDefault(type, 0))
                        .tag("type", type)
                        .register(registry);
            }
        }
    }
}
