package dev.kvstream.publisher.log;

import dev.kvstream.log.PartitionFiles;
import dev.kvstream.ring.RingLock;
import dev.kvstream.ring.discovery.RingHost;
import dev.kvstream.ring.trace.Tracer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Offers the partition's rings to readers on this host, for as long as this publisher owns the partition. */
public final class SharedRings implements AutoCloseable {
    private final @Nullable RingLock traceLock;
    private final Tracer tracer;
    private final RingHost host;

    /** Make it once the events ring is open, and before anything is appended to it. */
    public SharedRings(PartitionFiles files, boolean trace) throws IOException {
        SortedMap<String, Path> rings = new TreeMap<>(Map.of("events", files.ring()));
        Files.deleteIfExists(files.traceRing());
        this.traceLock = trace ? RingLock.acquire(files.traceRing()) : null;
        this.tracer = traceLock == null ? Tracer.OFF : Tracer.into(traceLock);
        if (trace) {
            Files.setPosixFilePermissions(files.traceRing(), Files.getPosixFilePermissions(files.ring()));
            rings.put("trace", files.traceRing());
        }
        this.host = new RingHost(files.socket(), rings);
    }

    public Tracer tracer() {
        return tracer;
    }

    /** Readers are told that the writer has gone. */
    @Override
    public void close() throws IOException {
        host.close();
        if (traceLock != null) {
            traceLock.close();
        }
    }
}
