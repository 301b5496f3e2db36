package dev.kvstream.cli.up;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;

/** Finds loopback ports for {@code up}. */
final class Ports {
    /** Below the range from which outgoing connections take theirs, so that none is taken while its service restarts. */
    private static final int FIRST_PRIVATE = 21_000;

    private static final int LAST_PRIVATE = 32_000;
    private static final int TRIES = 1000;

    private final Set<Integer> given = new HashSet<>();

    /** A port that users are told of, plus the offset. */
    int require(String purpose, int base, int offset) throws IOException {
        int port = base + offset;
        if (port < 1 || port > 65_535) {
            throw new IOException(
                    "--port-offset: " + offset + " puts " + purpose + " at " + port + ", which is no port");
        }
        if (!take(port)) {
            throw new IOException("port " + port + ", for " + purpose + ", is in use; free it, or give --port-offset");
        }
        return port;
    }

    /** A port that only the other services need to know. */
    int any() throws IOException {
        for (int i = 0; i < TRIES; i++) {
            int port = ThreadLocalRandom.current().nextInt(FIRST_PRIVATE, LAST_PRIVATE);
            if (take(port)) {
                return port;
            }
        }
        throw new IOException("no port from " + FIRST_PRIVATE + " to " + LAST_PRIVATE + " is free");
    }

    private boolean take(int port) {
        try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
            return given.add(probe.getLocalPort());
        } catch (IOException inUse) {
            return false;
        }
    }
}
