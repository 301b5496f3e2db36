package dev.kvstream.bench.faults;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.bench.rig.Cluster;
import java.io.IOException;
import java.util.function.IntFunction;

/** Reads the log by the gateway's pages, from where it last stopped. */
final class PageReader {
    private final Cluster cluster;
    private final String filter;
    private String cursor = "earliest";

    /** The filter is added to each query. */
    PageReader(Cluster cluster, String filter) {
        this.filter = filter;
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
    void read(IntFunction<Transcript> transcriptOfPartition) throws IOException {
        boolean more = true;
        while (more) {
            JsonNode page = cluster.http().json("GET", "/api/v1/events?limit=2000&from=" + cursor + filter, "");
            page.get("records")
                    .forEach(record -> transcriptOfPartition
                            .apply(record.get("partition").asInt())
                            .add(Seen.of(record)));
            cursor = page.get("cursor").asText();
            more = page.get("more").asBoolean();
        }
    }
}
