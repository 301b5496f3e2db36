package dev.kvstream.history;

import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithDefault;
import java.nio.file.Path;
import java.time.Duration;

/** The service's own settings. MongoDB and Redis are set through Quarkus's. */
@ConfigMapping(prefix = "kvstream.history")
public interface HistoryConfig {
    /** The embedded store, which is used unless {@code quarkus.mongodb.connection-string} is set. */
    @WithDefault("data/history/history.mv")
    Path file();

    /** How often expired records are looked for. */
    @WithDefault("10s")
    Duration sweepInterval();
}
