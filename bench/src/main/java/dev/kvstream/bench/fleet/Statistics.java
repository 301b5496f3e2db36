package dev.kvstream.bench.fleet;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** One answer of {@code /api/v1/stats}, from a stack with one partition. */
record Statistics(JsonNode json) {
    /** Returns whether every service answered, and the replay service can reach history. */
    boolean isHealthy() {
        return json.path("errors").isEmpty()
                && json.at("/partitions/0/replay/history_available").asBoolean();
    }

    long takenBatches() {
        return publisher("batches");
    }

    long ringBytes() {
        return publisher("ring_bytes");
    }

    /** Returns how many of the log's records are not both archived and in the gateway's index. */
    long archiveOrIndexLag() {
        // The services are not asked at the same instant, so the head may be past the one that archive_lag counts from.
        long unarchived = publisher("head_seqno") - replay("archived_seqno");
        return LongStream.of(unarchived, replay("archive_lag"), number("/gateway/index_lag"))
                .max()
                .orElseThrow();
    }

    /** Returns how far behind the slowest reader of the log is. */
    long largestLag() {
        return Math.max(archiveOrIndexLag(), number("/history/state_lag"));
    }

    boolean isIdle() {
        return isHealthy() && largestLag() == 0;
    }

    /** Returns the sum of the counters of everything that was overwritten, lost or not understood. */
    long losses() {
        return replay("overwritten_records")
                + Stream.of("lost_batches", "source_gaps", "bad_messages", "unreadable_events")
                        .mapToLong(this::publisher)
                        .sum();
    }

    long indexEntries() {
        return number("/gateway/index_entries");
    }

    long stateBlocks() {
        return number("/history/state_blocks");
    }

    private long publisher(String field) {
        return number("/partitions/0/publisher/" + field);
    }

    private long replay(String field) {
        return number("/partitions/0/replay/" + field);
    }

    /** A field that is missing must not be taken for a lag or a loss of zero. */
    private long number(String pointer) {
        return json.requiredAt(pointer).asLong();
    }
}
