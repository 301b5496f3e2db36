package dev.kvstream.log;

import java.nio.file.Path;

/** The folder that a partition's publisher and replay service share. */
public record PartitionFiles(Path directory) {
    public Path ring() {
        return directory.resolve("events.ring");
    }

    public Path traceRing() {
        return directory.resolve("trace.ring");
    }

    /** Where readers on this host find the rings. */
    public Path socket() {
        return directory.resolve("rings.sock");
    }

    public Path checkpoint() {
        return directory.resolve("state.checkpoint");
    }

    public Path archiveMark() {
        return directory.resolve("archive.mark");
    }

    public Path roleMark() {
        return directory.resolve("role.mark");
    }

    /** The id of an epoch that is being opened, so that a crash meanwhile does not open another. */
    public Path pendingEpoch() {
        return directory.resolve("epoch.pending");
    }

    /** The manifest that a change is leading to, so that one which is cut off is finished at the next start. */
    public Path pendingManifest() {
        return directory.resolve("manifest.pending");
    }

    /** Holds the replay service's checkpoint of the cache state, and its scratch files. */
    public Path cacheDirectory() {
        return directory.resolve("cache");
    }

    public Path keyTable() {
        return directory.resolve("keys.table");
    }
}
