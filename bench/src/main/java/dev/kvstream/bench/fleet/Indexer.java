package dev.kvstream.bench.fleet;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.rig.KeptConnection;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;

/** A system that follows engines over ZMQ and answers matches over HTTP. */
interface Indexer {
    /**
     * What an indexer says of one prompt.
     *
     * @param tokensByEngine the matched tokens of each engine that has any
     * @param flagged whether the answer says that it may be wrong
     */
    record Answer(Map<Integer, Integer> tokensByEngine, boolean flagged) {}

    String name();

    int port();

    void follow(int engine, String endpoint) throws IOException;

    /** Waits until that batch can be sent without the risk that the indexer loses an earlier one. */
    void awaitRoom(BatchFile batches, int batch) throws IOException;

    /** Waits until the indexer says that it has dealt with that many batches, if it reports its progress. */
    void awaitProcessed(int batches) throws IOException;

    /** Returns how long a marker may take to become matchable after {@link #awaitProcessed}. */
    Duration markerPatience();

    /** Describes what the indexer reports as lost of that many batches, if anything. */
    Optional<String> losses(int batches) throws IOException;

    /** Returns the bytes of a whole HTTP request. */
    byte[] matchRequest(Probe probe);

    Answer readAnswer(JsonNode body);

    default Answer ask(Probe probe) throws IOException {
        try (KeptConnection connection = new KeptConnection(port())) {
            return readAnswer(Http.JSON.readTree(connection.exchange(matchRequest(probe))));
        }
    }
}
