package dev.kvstream.log;

import java.nio.file.Path;

/** The folder that a partition's publisher and replay service share. */
public record PartitionFiles(Path directory) {
    public Path ring() {
        return directory.resolve("events.ring");
    }

    public Path checkpoint() {
        return directory.resolve("state.checkpoint");
    }

    public Path archiveMark() {
        return directory.resolve("archive.mark");
    }

    /** The id of an epoch that is being opened, so that a crash meanwhile does not open another. */
    public Path pendingEpoch() {
        return directory.resolve("epoch.pending");
    }

    public Path keyTable() {
        return directory.resolve("keys.table");
    }
}
