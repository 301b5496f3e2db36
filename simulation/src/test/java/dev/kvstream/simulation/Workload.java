package dev.kvstream.simulation;

import dev.kvstream.api.v1.Semantics;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.simulation.model.Batch;
import dev.kvstream.simulation.partition.LocalPublisher;
import dev.kvstream.simulation.traffic.Choices;
import dev.kvstream.simulation.traffic.Engine;
import dev.kvstream.simulation.traffic.World;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** What engines and their operator do to a few streams. */
final class Workload {
    private static final List<String> STREAMS = List.of("a", "b", "c");

    private final World world;
    private final Choices choices;
    private final boolean hashesTokens;
    private final Map<String, Engine> engines = new HashMap<>();
    private final Map<String, Long> deletedAt = new HashMap<>();

    /** With {@code hashesTokens}, a stream hashes its tokens under most of its settings. */
    Workload(World world, Choices choices, boolean hashesTokens) {
        this.hashesTokens = hashesTokens;
        this.world = world;
        this.choices = choices;
    }

    /** Does one thing to one stream, which is nearly always to publish a batch, and returns what it did. */
    String step(LocalPublisher publisher) {
        String stream = choices.among(STREAMS);
        if (publisher.log().state().stream(stream) == null || choices.oneIn(60)) {
            StreamSettings settings = anySettings();
            publisher.define(stream, settings);
            return "define " + stream + " " + settings.toString().replaceAll("\\s+", " ");
        } else if (choices.oneIn(200)) {
            delete(publisher, stream);
            return "delete " + stream;
        } else if (choices.oneIn(100)) {
            publisher.loseSourceBatch(stream);
            return "lose a batch of " + stream;
        } else if (choices.oneIn(100)) {
            publisher.restartSource(stream);
            return "restart the engine of " + stream;
        }
        Engine engine = engines.computeIfAbsent(stream, name -> Engine.any(world, choices.fork()));
        Batch batch = engine.nextBatch();
        publisher.publish(stream, batch.encode(engine.writesArrays()));
        return "publish to " + stream + " " + batch;
    }

    /**
     * Settings and deletions may be lost with a folder, so the operator gives them again. A stream is deleted unless
     * the publisher and the model both know it, and its engine is the one that they know.
     */
    void reconfigure(LocalPublisher publisher, Set<String> modelStreams, long survivingSeqno) {
        for (String stream : STREAMS) {
            if (publisher.log().state().stream(stream) != null
                    && modelStreams.contains(stream)
                    && deletedAt.getOrDefault(stream, 0L) <= survivingSeqno) {
                publisher.define(stream, anySettings());
                // Ending the doubt that a lost folder leaves keeps it from hiding later faults.
                if (choices.oneIn(3)) {
                    publisher.restartSource(stream);
                }
                if (!choices.oneIn(4)) {
                    publisher.verifySource(stream);
                }
            } else {
                delete(publisher, stream);
            }
        }
    }

    private void delete(LocalPublisher publisher, String stream) {
        publisher.delete(stream);
        engines.remove(stream);
        deletedAt.put(stream, publisher.headSeqno());
    }

    private StreamSettings anySettings() {
        return StreamSettings.newBuilder()
                .setSource(Source.newBuilder().setEndpoint("tcp://engine:5557"))
                .setModel(choices.among(World.MODELS))
                .setSemantics(Semantics.newBuilder()
                        .setClear(choices.of("", "all", "gpu"))
                        .setRepeatedStores(choices.of("", "count", "ignore")))
                .setTokens(hashesTokens && !choices.oneIn(4) ? TokenPolicy.HASHED : "")
                .build();
    }
}
