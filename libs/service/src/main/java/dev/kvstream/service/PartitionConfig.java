package dev.kvstream.service;

import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithDefault;
import java.nio.file.Path;
import java.util.Optional;

/** What a partition's publisher and replay service must agree on. */
@ConfigMapping(prefix = "kvstream.partition")
public interface PartitionConfig {
    @WithDefault("0")
    int id();

    /** How many partitions there are at least. Without it, engines are spread only among those that have started. */
    @WithDefault("1")
    int count();

    /** Holds the ring and the files beside it. */
    @WithDefault("data/partition-0")
    Path directory();

    /** The history service, as HOST:PORT. */
    @WithDefault("127.0.0.1:8083")
    String history();

    /** Whether the folder waits for another to have owned the partition, before it may take the lease itself. */
    @WithDefault("false")
    boolean standby();

    /** The secret with which the tokens of streams that ask for it are hashed. It must never be kept with history. */
    Optional<String> hashKey();
}
