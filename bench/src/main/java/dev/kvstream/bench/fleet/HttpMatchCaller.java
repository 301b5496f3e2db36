package dev.kvstream.bench.fleet;

import dev.kvstream.bench.rig.KeptConnection;
import java.io.IOException;
import java.util.List;

/** Matches over HTTP. It searches each answer for the expected length instead of parsing it. */
final class HttpMatchCaller implements MatchCaller {
    private final KeptConnection connection;
    private final List<byte[]> requests;
    private final String expected;

    HttpMatchCaller(int port, List<byte[]> requests, int expectedTokens) throws IOException {
        this.connection = new KeptConnection(port);
        this.requests = requests;
        this.expected = ":" + expectedTokens;
    }

    @Override
    public boolean match(int prompt) throws IOException {
        return connection.exchange(requests.get(prompt)).contains(expected);
    }

    @Override
    public void close() throws IOException {
        connection.close();
    }
}
