package dev.kvstream.bench.rig;

import com.google.common.collect.Sets;
import java.util.Set;

/** The processes of a cluster, in the order in which they start. */
public enum Part {
    MONGODB("mongod"),
    REDIS("redis"),
    HISTORY("history-service"),
    REPLAY("replay-service"),
    PUBLISHER("publisher-service"),
    GATEWAY("gateway");

    public static final Set<Part> SERVICES = Sets.immutableEnumSet(HISTORY, REPLAY, PUBLISHER, GATEWAY);

    final String module;

    Part(String module) {
        this.module = module;
    }

    /** Whether each folder of a partition has one. */
    public boolean hasFolder() {
        return this == PUBLISHER || this == REPLAY;
    }

    @Override
    public String toString() {
        return module;
    }
}
