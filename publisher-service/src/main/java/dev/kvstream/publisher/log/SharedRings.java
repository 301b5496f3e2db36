package dev.kvstream.publisher.log;

import dev.kvstream.log.PartitionFiles;
import dev.kvstream.ring.RingLock;
import dev.kvstream.ring.discovery.RingHost;
import dev.kvstream.ring.trace.Tracer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/** Offers the partition's rings to readers on this host, until the process ends. */
public final class SharedRings {
    private SharedRings() {}

    /** Call once the events ring is open, and before anything is appended to it. Returns what to trace with. */
    public static Tracer offer(PartitionFiles files, String permissions, boolean trace) throws IOException {
        SortedMap<String, Path> rings = new TreeMap<>(Map.of("events", files.ring()));
        Files.deleteIfExists(files.traceRing());
        Tracer tracer = Tracer.OFF;
        if (trace) {
            tracer = Tracer.into(RingLock.acquire(files.traceRing()));
            rings.put("trace", files.traceRing());
        }
        for (Path ring : rings.values()) {
            Files.setPosixFilePermissions(ring, PosixFilePermissions.fromString(permissions));
        }
        RingHost unused = new RingHost(files.socket(), rings);
        return tracer;
    }
}
