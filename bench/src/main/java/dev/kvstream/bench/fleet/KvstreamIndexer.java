package dev.kvstream.bench.fleet;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.bench.rig.Backlog;
import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.rig.KeptConnection;
import dev.kvstream.bench.rig.Statistics;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/** kvstream, through its gateway. */
final class KvstreamIndexer implements Indexer {
    private static final String STREAM_PREFIX = "fleet-";

    private final int port;
    private final Http http;
    private final Backlog backlog;

    /** Batches that end at or before this offset of the batch file may be sent without asking again. */
    private long windowEnd;

    KvstreamIndexer(int port) {
        this.port = port;
        this.http = new Http(port);
        this.backlog = new Backlog(http);
    }

    /** Waits until the services are healthy and have no lag, and returns their figures then. */
    Statistics awaitIdle() throws IOException {
        return backlog.awaitDrained(0);
    }

    /** Throws if a service did not give its figures. */
    Statistics statistics() throws IOException {
        Statistics statistics = Statistics.of(http);
        if (!statistics.isHealthy()) {
            throw new IOException(
                    "kvstream is not healthy: " + statistics.json().path("errors"));
        }
        return statistics;
    }

    @Override
    public void awaitProcessed(int batches) throws IOException {
        backlog.awaitDrained(batches);
    }

    @Override
    public Duration markerPatience() {
        return Duration.ofSeconds(20);
    }

    @Override
    public Optional<String> losses(int batches) throws IOException {
        Statistics now = awaitIdle();
        return now.losses() == 0 && now.takenBatches() == batches
                ? Optional.empty()
                : Optional.of("batches were lost, overwritten or not understood: "
                        + now.json().path("partitions"));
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
        backlog.await(now -> {
            int finished = (int) Math.max(0, Math.min(batch, now.takenBatches() - now.largestLag()));
            windowEnd = batches.offset(finished) + now.ringBytes() / 2;
            // The sender goes on only when there is room for many batches, so that it seldom asks for the figures.
            return finished == batch ? 0 : batches.offset(batch + 1) + now.ringBytes() / 16 - windowEnd;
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
