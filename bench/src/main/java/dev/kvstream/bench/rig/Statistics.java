package dev.kvstream.bench.rig;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** One answer of {@code /api/v1/stats}, from a stack with one partition. */
public record Statistics(JsonNode json) {
    public static Statistics of(Http gateway) throws IOException {
        return new Statistics(gateway.json("GET", "/api/v1/stats", ""));
    }

    /** Returns whether every service answered, and the replay service can reach history. */
    public boolean isHealthy() {
        return json.path("errors").isEmpty()
                && json.at("/partitions/0/replay/history_available").asBoolean();
    }

    public long takenBatches() {
        return publisher("batches");
    }

    public long ringBytes() {
        return publisher("ring_bytes");
    }

    /** Returns how many records the slowest of history, the cache state and the index is behind. */
    public long largestLag() {
        // The services are not asked at the same instant, so the head may be past the one that archive_lag counts from.
        long unarchived = publisher("head_seqno") - replay("archived_seqno");
        return LongStream.of(unarchived, replay("archive_lag"), replay("state_lag"), number("/gateway/index_lag"))
                .max()
                .orElseThrow();
    }

    public boolean isIdle() {
        return isHealthy() && largestLag() == 0;
    }

    /** Returns the sum of the counters of everything that was overwritten, lost or not understood. */
    public long losses() {
        return replay("overwritten_records")
                + Stream.of("lost_batches", "source_gaps", "bad_messages", "unreadable_events")
                        .mapToLong(this::publisher)
                        .sum();
    }

    public long indexEntries() {
        return number("/gateway/index_entries");
    }

    public long stateBlocks() {
        return number("/history/state_blocks");
    }

    public long expiredRecords() {
        return number("/history/expired_records");
    }

    /** Returns {@code mongodb} or {@code embedded}. */
    public String store() {
        return json.requiredAt("/history/store").asText();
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
