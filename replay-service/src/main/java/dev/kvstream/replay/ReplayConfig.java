package dev.kvstream.replay;

import io.quarkus.runtime.configuration.MemorySize;
import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithDefault;
import java.util.Optional;

/** The service's own settings. */
@ConfigMapping(prefix = "kvstream.replay")
public interface ReplayConfig {
    /** The most empty batches that a replay from a snapshot sends to fill its numbers. Past it, it skips them. */
    @WithDefault("1000000")
    long maxPadding();

    /** The memory for the cache state. Unset, it is five eighths of the heap. */
    Optional<MemorySize> stateSize();

    /** The disk space for the cache state's tokens, keys and replicas. */
    @WithDefault("1G")
    MemorySize stateFileSize();
}
