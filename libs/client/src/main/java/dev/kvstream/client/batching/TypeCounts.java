package dev.kvstream.client.batching;

import dev.kvstream.protocol.batch.EventTypeCounts;
import java.util.Map;

/** Counts events by their tag, from any thread. Tags are users' text, so all past the first 64 share one count. */
public final class TypeCounts {
    private final EventTypeCounts counts = new EventTypeCounts();

    public void add(String type) {
        counts.add(type);
    }

    public Map<String, Long> snapshot() {
        return counts.snapshot();
    }
}
