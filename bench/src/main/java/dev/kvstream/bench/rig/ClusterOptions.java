package dev.kvstream.bench.rig;

import java.util.Map;

/**
 * What distinguishes one cluster from another.
 *
 * @param settings environment variables that go to every service
 */
public record ClusterOptions(boolean nativeImages, Store store, Map<String, String> settings) {
    /** Where history keeps its records. */
    public enum Store {
        MONGODB,
        EMBEDDED
    }

    /** Default settings, with MongoDB. */
    public static ClusterOptions of(boolean nativeImages) {
        return new ClusterOptions(nativeImages, Store.MONGODB, Map.of());
    }

    public ClusterOptions with(Store other) {
        return new ClusterOptions(nativeImages, other, settings);
    }

    public ClusterOptions with(Map<String, String> others) {
        return new ClusterOptions(nativeImages, store, others);
    }
}
