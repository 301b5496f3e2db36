package dev.kvstream.bench.sustained;

import dev.kvstream.bench.rig.ProcessGroup;

/** A system that takes the traffic, and deletes what is older than {@link SustainedRate#TIME_TO_LIVE}. */
public interface Destination extends AutoCloseable {
    String name();

    ProcessGroup processes();

    WriteBack writeBack();

    /** Publishes one cycle of the traffic, and returns once the system has dealt with all of it. */
    void publishCycle() throws Exception;

    /** Returns how many records it has expired so far. */
    long expired() throws Exception;

    @Override
    void close();
}
