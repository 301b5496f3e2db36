package dev.kvstream.replay;

import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithDefault;

/** The service's own settings. */
@ConfigMapping(prefix = "kvstream.replay")
public interface ReplayConfig {
    /** The most empty batches that a replay from a snapshot sends to fill its numbers. Past it, it skips them. */
    @WithDefault("1000000")
    long maxPadding();
}
