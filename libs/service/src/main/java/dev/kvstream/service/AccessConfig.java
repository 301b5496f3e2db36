package dev.kvstream.service;

import io.smallrye.config.ConfigMapping;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/** How the services know one another, and whom they let in. */
@ConfigMapping(prefix = "kvstream.access")
public interface AccessConfig {
    /** A secret of at least 32 characters that every service has. With it, they answer only one another. */
    Optional<String> serviceToken();

    /** The addresses that may connect to the ZMQ sockets, such as 10.0.0.0/8. Without it, all that reach them may. */
    Optional<List<String>> zmqPeers();

    /** With these two PEM files, the service speaks only TLS, and expects it of the others. */
    Optional<Path> tlsCertificate();

    Optional<Path> tlsKey();

    /** What the other services' certificates are checked against, in place of the JDK's authorities. */
    Optional<Path> tlsAuthority();
}
