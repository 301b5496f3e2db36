package dev.kvstream.gateway;

import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithDefault;
import java.time.Duration;

/** The gateway's own settings. */
@ConfigMapping(prefix = "kvstream.gateway")
public interface GatewayConfig {
    /** The publisher service, as HOST:PORT. */
    @WithDefault("127.0.0.1:8081")
    String publisher();

    @WithDefault("127.0.0.1:8082")
    String replay();

    @WithDefault("127.0.0.1:8083")
    String history();

    /** How often a follower is sent its cursor, which also keeps proxies from closing its connection. */
    @WithDefault("10s")
    Duration heartbeatInterval();

    /** How long a publish waits for its acknowledgement before its outcome is declared unknown. */
    @WithDefault("15s")
    Duration publishTimeout();

    /** SSE and gRPC followers together. */
    @WithDefault("4096")
    int maxFollowers();
}
