package dev.kvstream.client.publish;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a {@link KvEventSystem} has done since it started.
 *
 * @param createdByType events that were accepted, by tag
 * @param refusedEvents events that were not: the queue was full, the system was off, or they were malformed
 * @param failedEvents events that were accepted and could not be sent
 * @param endpoint the live socket's real address; null if publishing is off
 * @param replayEndpoint likewise for the replay socket
 */
public record KvEventStats(
        Map<String, Long> createdByType,
        long refusedEvents,
        long sentBatches,
        long sentEvents,
        long failedEvents,
        long replayRequests,
        long queueDepth,
        int queueCapacity,
        @Nullable String endpoint,
        @Nullable String replayEndpoint) {

    public long createdEvents() {
        return createdByType.values().stream().mapToLong(Long::longValue).sum();
    }

    public double eventsPerBatch() {
        return sentBatches == 0 ? 0 : (double) sentEvents / sentBatches;
    }

    /** The share of events that were sent, of those whose outcome is known; 1 before there are any. */
    public double successRate() {
        long outcomes = sentEvents + failedEvents + refusedEvents;
        return outcomes == 0 ? 1 : (double) sentEvents / outcomes;
    }
}
