package dev.kvstream.bench.fleet;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.speed.KeptConnection;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.TreeMap;

/** kvstream, through its gateway. */
final class KvstreamIndexer implements Indexer {
    private static final String STREAM_PREFIX = "fleet-";
    private static final Duration PATIENCE = Duration.ofMinutes(5);

    /** Asking for the figures costs every service CPU time, and half a ring lasts much longer than this. */
    private static final long PACING_INTERVAL_MS = 750;

    /** The wait for the last batches asks often only once their lag is below this many records. */
    private static final long NEARLY_DONE_RECORDS = 1500;

    private final int port;
    private final Http http;

    /** Batches that end at or before this offset of the batch file may be sent without asking again. */
    private long windowEnd;

    KvstreamIndexer(int port) {
        this.port = port;
        this.http = new Http(port);
    }

    /** Throws if a service did not give its figures. */
    Statistics statistics() throws IOException {
        Statistics statistics = new Statistics(http.json("GET", "/api/v1/stats", ""));
        if (!statistics.isHealthy()) {
            throw new IOException(
                    "kvstream is not healthy: " + statistics.json().path("errors"));
        }
        return statistics;
    }

    /** Waits until the publisher has taken that many batches, and all are archived and indexed. */
    void awaitArchivedAndIndexed(int batches) throws IOException {
        Polling.require(
                "the last batches",
                PATIENCE,
                PACING_INTERVAL_MS / 2,
                () -> statistics().archiveOrIndexLag() < NEARLY_DONE_RECORDS);
        Polling.require("every batch to be archived and indexed", PATIENCE, 2 * Polling.INTERVAL_MS, () -> {
            Statistics now = statistics();
            return (now.takenBatches() >= batches || now.losses() > 0) && now.archiveOrIndexLag() == 0;
        });
    }

    void awaitIdle() throws IOException {
        Polling.require("the services to catch up", PATIENCE, () -> statistics().isIdle());
    }

    @Override
    public String name() {
        return "kvstream";
    }

    @Override
    public int port() {
        return port;
    }

    @Override
    public void follow(int engine, String endpoint) throws IOException {
        http.json(
                "PUT",
                "/api/v1/streams/" + STREAM_PREFIX + engine,
                "{'model':'%s','source':{'endpoint':'%s'}}".formatted(Workload.MODEL, endpoint));
    }

    /** The ring's writer never waits, so the sender stays within half a ring of the slowest reader. */
    @Override
    public void awaitRoom(BatchFile batches, int batch) throws IOException {
        if (batches.offset(batch + 1) <= windowEnd) {
            return;
        }
        Polling.require("room in the ring", PATIENCE, PACING_INTERVAL_MS, () -> {
            Statistics now = statistics();
            int finished = (int) Math.max(0, Math.min(batch, now.takenBatches() - now.largestLag()));
            windowEnd = batches.offset(finished) + now.ringBytes() / 2;
            // The sender goes on only when there is room for many batches, so that it seldom asks for the figures.
            return finished == batch || batches.offset(batch + 1) + now.ringBytes() / 16 <= windowEnd;
        });
    }

    @Override
    public byte[] matchRequest(Probe probe) {
        return KeptConnection.post(
                "/api/v1/match", "{\"model\":\"" + Workload.MODEL + "\",\"token_ids\":" + probe.tokensJson() + "}");
    }

    @Override
    public Answer readAnswer(JsonNode body) {
        Map<Integer, Integer> tokens = new TreeMap<>();
        boolean flagged =
                isFlagged(body) || !body.path("unavailable_partitions").isEmpty();
        for (JsonNode match : body.path("matches")) {
            int engine = Integer.parseInt(match.path("stream").asText().substring(STREAM_PREFIX.length()));
            // An engine that is listed twice gets the sum, which makes the answer wrong.
            tokens.merge(engine, match.path("tokens").asInt(), Integer::sum);
            flagged |= isFlagged(match);
        }
        return new Answer(tokens, flagged);
    }

    private static boolean isFlagged(JsonNode node) {
        return node.path("stale").asBoolean() || node.path("incomplete").asBoolean();
    }
}
