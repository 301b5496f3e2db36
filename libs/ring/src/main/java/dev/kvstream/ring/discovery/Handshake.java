package dev.kvstream.ring.discovery;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.kvstream.ring.Ring;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * What is said on a writer's Unix socket, in lines of UTF-8. The reader says {@code KVSTRING 1}, its format version. The
 * writer answers {@code OK}, a line {@code NAME FILE} for each ring, and an empty line; or {@code REFUSED} and why.
 */
final class Handshake {
    static final String HELLO = "KVSTRING " + Ring.FORMAT_VERSION;
    static final String ACCEPTED = "OK";
    static final String REFUSED = "REFUSED ";

    /** What a Unix socket's address holds on Linux and macOS alike. */
    private static final int MAX_PATH_BYTES = 103;

    /** Binds or connects. */
    @FunctionalInterface
    interface Use {
        void at(UnixDomainSocketAddress address) throws IOException;
    }

    private Handshake() {}

    /** A path that is too long for an address is reached through a short link to its folder. */
    static void reach(Path socket, Use use) throws IOException {
        if (socket.toString().getBytes(UTF_8).length <= MAX_PATH_BYTES) {
            use.at(UnixDomainSocketAddress.of(socket));
            return;
        }
        Path folder = Files.createTempDirectory("kvstream");
        Path link = folder.resolve("to");
        try {
            Files.createSymbolicLink(
                    link, requireNonNull(socket.toAbsolutePath().getParent()));
            use.at(UnixDomainSocketAddress.of(link.resolve(socket.getFileName())));
        } finally {
            Files.deleteIfExists(link);
            Files.delete(folder);
        }
    }
}
