package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.Collections;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;

/** Counts events by their tag, from any thread. Tags are users' text, so all past the first 64 share one count. */
public final class EventTypeCounts {
    private static final int MAX_TYPES = 64;
    private static final String OTHER = "(other)";

    private final Map<String, LongAdder> counts = new ConcurrentHashMap<>();

    public void add(String type) {
        add(type, 1);
    }

    public void add(String type, long events) {
        LongAdder count = counts.get(type);
        if (count == null) {
            boolean own = EventSchema.isBuiltIn(type) || (counts.size() < MAX_TYPES && !type.isEmpty());
            count = counts.computeIfAbsent(own ? type : OTHER, key -> new LongAdder());
        }
        count.add(events);
    }

    /** Most calls have only stores and removals, so the first two tags are tallied and then added once each. */
    public void addAll(KvCacheEvent[] events) {
        String first = null;
        String second = null;
        int firsts = 0;
        int seconds = 0;
        for (KvCacheEvent event : events) {
            String type = event.type();
            if (first == null || first.equals(type)) {
                first = type;
                firsts++;
            } else if (second == null || second.equals(type)) {
                second = type;
                seconds++;
            } else {
                add(type);
            }
        }
        if (first != null) {
            add(first, firsts);
        }
        if (second != null) {
            add(second, seconds);
        }
    }

    public Map<String, Long> snapshot() {
        Map<String, Long> snapshot = new TreeMap<>();
        counts.forEach((type, count) -> snapshot.put(type, count.sum()));
        return Collections.unmodifiableMap(snapshot);
    }
}
