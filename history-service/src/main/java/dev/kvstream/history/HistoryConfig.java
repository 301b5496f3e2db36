package dev.kvstream.history;

import io.quarkus.runtime.configuration.MemorySize;
import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithDefault;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;

/** The service's own settings. MongoDB and Redis are set through Quarkus's. */
@ConfigMapping(prefix = "kvstream.history")
public interface HistoryConfig {
    /** The embedded store, which is used unless {@code quarkus.mongodb.connection-string} is set. */
    @WithDefault("data/history/history.mv")
    Path file();

    /** How often expired records are looked for. */
    @WithDefault("10s")
    Duration sweepInterval();

    /** A bound on the memory for the cache state, which the partitions share evenly. Their replay services apply it. */
    Optional<MemorySize> stateSize();

    /** How often the cache state is saved, unless records are kept for less. They expire only once it has been. */
    @WithDefault("60s")
    Duration checkpointInterval();

    /** How long a subscription lasts without a poll. */
    @WithDefault("1h")
    Duration subscriptionIdle();

    /** How long a durable subscriber's position is kept without a poll. */
    @WithDefault("30d")
    Duration subscriberUnused();
}
