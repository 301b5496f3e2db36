package dev.kvstream.bench.fleet;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.rig.KeptConnection;
import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/** NVIDIA Dynamo's indexer, in a process of its own. */
final class DynamoIndexer implements Indexer, AutoCloseable {
    static final String NAME = "Dynamo's indexer";

    private final int port = FreePorts.next();
    private final Http http = new Http(port);
    private final int blockTokens;
    private final Program program;

    DynamoIndexer(Path logs, int blockTokens) throws IOException {
        this.blockTokens = blockTokens;
        Path python = Rig.peer("python/bin/python");
        this.program = Program.server(
                logs.resolve("dynamo.log"), Map.of("DYN_LOG", "warn"), python, "-m", "dynamo.indexer", "--port", port);
        Rig.await(NAME, () -> http.json("GET", "/workers", "").isArray());
    }

    long pid() {
        return program.pid();
    }

    @Override
    public String name() {
        return NAME;
    }

    @Override
    public int port() {
        return port;
    }

    @Override
    public void follow(int engine, String endpoint) throws IOException {
        http.json(
                "POST",
                "/register",
                "{'instance_id':%d,'endpoint':'%s','model_name':'%s','block_size':%d}"
                        .formatted(engine, endpoint, Workload.MODEL, blockTokens));
    }

    @Override
    public void awaitRoom(BatchFile batches, int batch) {
        // Dynamo has no ring to overwrite. When its queues are full, TCP holds the sender back.
    }

    @Override
    public void awaitProcessed(int batches) {
        // Dynamo reports no progress, so only the markers tell.
    }

    /** This must cover all that Dynamo has queued. */
    @Override
    public Duration markerPatience() {
        return Duration.ofMinutes(10);
    }

    @Override
    public Optional<String> losses(int batches) {
        return Optional.empty();
    }

    @Override
    public byte[] matchRequest(Probe probe) {
        return KeptConnection.post(
                "/query", "{\"model_name\":\"" + Workload.MODEL + "\",\"token_ids\":" + probe.tokensJson() + "}");
    }

    @Override
    public Answer readAnswer(JsonNode body) {
        Map<Integer, Integer> tokens = new TreeMap<>();
        for (Map.Entry<String, JsonNode> instance : body.path("instances").properties()) {
            int matched = instance.getValue().path("longest_matched").asInt();
            if (matched > 0) {
                tokens.put(Integer.valueOf(instance.getKey()), matched);
            }
        }
        return new Answer(tokens, false);
    }

    @Override
    public void close() {
        program.close();
    }
}
