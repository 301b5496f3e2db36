package dev.kvstream.bench.faults;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.bench.rig.Cluster;
import java.io.IOException;

/** Reads the log by the gateway's pages, from where it last stopped. */
final class PageReader {
    private final Cluster cluster;
    private String cursor = "earliest";

    PageReader(Cluster cluster) {
        this.cluster = cluster;
    }

    String cursor() {
        return cursor;
    }

    /** For a consumer that has had more records by another way. */
    void moveTo(String later) {
        cursor = later;
    }

    /** Reads up to the head. A failure leaves the cursor after the last page that was taken. */
    void read(Transcript transcript) throws IOException {
        boolean more = true;
        while (more) {
            JsonNode page = cluster.http().json("GET", "/api/v1/events?limit=2000&from=" + cursor, "");
            page.get("records").forEach(record -> transcript.add(Seen.of(record)));
            cursor = page.get("cursor").asText();
            more = page.get("more").asBoolean();
        }
    }
}
