package dev.kvstream.gateway;

import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithDefault;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** The gateway's own settings. */
@ConfigMapping(prefix = "kvstream.gateway")
public interface GatewayConfig {
    /** Each partition's publisher service, in order, as HOST:PORT. */
    @WithDefault("127.0.0.1:8081")
    List<String> publisher();

    /** Each partition's replay service, likewise. */
    @WithDefault("127.0.0.1:8082")
    List<String> replay();

    /** Each partition's second publisher, if they have standbys. Either of the two may be the owner. */
    Optional<List<String>> standbyPublisher();

    /** The replay service of each of those. */
    Optional<List<String>> standbyReplay();

    @WithDefault("127.0.0.1:8083")
    String history();

    /** How often a follower is sent its cursor, which also keeps proxies from closing its connection. */
    @WithDefault("10s")
    Duration heartbeatInterval();

    /** How long a publish waits for its acknowledgement before its outcome is declared unknown. */
    @WithDefault("15s")
    Duration publishTimeout();

    /** How long an HTTP body or a gRPC message may stall, or arrive at less than 1 KiB a second, before it is refused. */
    @WithDefault("20s")
    Duration bodyTimeout();

    /** SSE and gRPC followers together. */
    @WithDefault("4096")
    int maxFollowers();

    /** How long a call of /listen waits before it is answered with a BEEP. */
    @WithDefault("40s")
    Duration listenTimeout();

    /**
     * A bound on the cache state, which the partitions share evenly and apply: a block in a tier is one entry, and a
     * Mooncake key one more. 0 turns matching off.
     */
    Optional<Long> indexEntries();

    /** Whether /q/metrics needs no token. */
    @WithDefault("false")
    boolean openMetrics();
}
