package dev.kvstream.cli.simulate;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.kvstream.cli.client.Gateway;
import dev.kvstream.client.publish.KvEventStats;
import dev.kvstream.simulator.EventStyle;
import java.io.IOException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;

/** Makes simulated engines the sources of a running kvstream's streams, for as long as they run. */
final class Attachment {
    private static final Duration PATIENCE = Duration.ofSeconds(30);
    private static final long POLL_MS = 50;

    private final Gateway gateway;
    /** What each stream's source was before, which may be nothing. */
    private final Map<Engine, JsonNode> replaced = new LinkedHashMap<>();

    Attachment(Gateway gateway) {
        this.gateway = gateway;
    }

    void attach(Engine engine) throws IOException, InterruptedException {
        ObjectNode settings = settingsOf(engine);
        JsonNode before = settings.path("source");
        KvEventStats sockets = engine.publisher.stats();
        settings.putObject("source")
                .put("endpoint", sockets.endpoint())
                .put("replay_endpoint", sockets.replayEndpoint());
        if (!settings.has("model")) {
            settings.put("model", EventStyle.MODEL);
        }
        gateway.put(Gateway.streamPath(engine.name), settings);
        replaced.put(engine, before);
    }

    /** Waits until kvstream has every batch, since the engines' replay buffers end with them. */
    void awaitTaken() throws IOException, InterruptedException {
        for (Engine engine : replaced.keySet()) {
            long last = engine.publisher.stats().sentBatches() - 1;
            long taken = -1;
            long deadline = System.nanoTime() + PATIENCE.toNanos();
            while (last >= 0 && taken != last) {
                if (System.nanoTime() - deadline > 0) {
                    throw new IOException(
                            "kvstream has taken " + engine.name + "'s batches only up to " + taken + " of " + last);
                }
                long now = lastTaken(engine);
                deadline = now > taken ? System.nanoTime() + PATIENCE.toNanos() : deadline;
                taken = Math.max(now, -1);
                Thread.sleep(POLL_MS);
            }
        }
    }

    void detach() throws IOException, InterruptedException {
        for (Map.Entry<Engine, JsonNode> entry : replaced.entrySet()) {
            ObjectNode settings = settingsOf(entry.getKey());
            settings.set("source", entry.getValue().isMissingNode() ? null : entry.getValue());
            gateway.put(Gateway.streamPath(entry.getKey().name), settings);
        }
    }

    /** A kvstream that is restarting has taken nothing new. */
    private long lastTaken(Engine engine) throws InterruptedException {
        try {
            return gateway.get(Gateway.streamPath(engine.name))
                    .at("/status/source/last_sequence")
                    .asLong(-1);
        } catch (IOException restarting) {
            return -1;
        }
    }

    private ObjectNode settingsOf(Engine engine) throws IOException, InterruptedException {
        try {
            return (ObjectNode) gateway.get(Gateway.streamPath(engine.name));
        } catch (Gateway.Refused refused) {
            if (refused.status() != 404) {
                throw refused;
            }
            return JsonNodeFactory.instance.objectNode();
        }
    }
}
