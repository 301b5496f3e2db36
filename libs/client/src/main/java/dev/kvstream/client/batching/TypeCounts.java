package dev.kvstream.client.batching;

import dev.kvstream.protocol.batch.EventSchema;
import java.util.Collections;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;

/** Counts events by their tag, from any thread. Tags are users' text, so all past the first 64 share one count. */
public final class TypeCounts {
    private static final int MAX_TYPES = 64;
    private static final String OTHER = "(other)";

    private final Map<String, LongAdder> counts = new ConcurrentHashMap<>();

    public void add(String type) {
        LongAdder count = counts.get(type);
        if (count == null) {
            boolean own = EventSchema.isBuiltIn(type) || (counts.size() < MAX_TYPES && !type.isEmpty());
            count = counts.computeIfAbsent(own ? type : OTHER, key -> new LongAdder());
        }
        count.increment();
    }

    public Map<String, Long> snapshot() {
        Map<String, Long> snapshot = new TreeMap<>();
        counts.forEach((type, count) -> snapshot.put(type, count.sum()));
        return Collections.unmodifiableMap(snapshot);
    }
}
