package dev.kvstream.bench.fleet;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.speed.KeptConnection;
import java.io.IOException;
import java.util.Map;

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

    /** Returns the bytes of a whole HTTP request. */
    byte[] matchRequest(Probe probe);

    Answer readAnswer(JsonNode body);

    default Answer ask(Probe probe) throws IOException {
        try (KeptConnection connection = new KeptConnection(port())) {
            return readAnswer(Http.JSON.readTree(connection.exchange(matchRequest(probe))));
        }
    }
}
