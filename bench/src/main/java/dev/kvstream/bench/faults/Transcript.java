package dev.kvstream.bench.faults;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/** All that one consumer was given of one partition, in order. Any thread may use it. */
final class Transcript {
    enum Promise {
        ONCE,
        AT_LEAST_ONCE,
        ONCE_BY_SEQUENCE
    }

    final String name;
    final Set<String> streams;
    final Promise promise;

    private final List<Seen> entries = new ArrayList<>();
    private final Map<String, Long> counts = new TreeMap<>();
    private final Map<String, Long> newest = new HashMap<>();

    Transcript(String name, Set<String> streams, Promise promise) {
        this.name = name;
        this.streams = streams;
        this.promise = promise;
    }

    synchronized void add(List<? extends Seen> more) {
        for (Seen seen : more) {
            entries.add(seen);
            counts.merge(seen instanceof Seen.Notice notice ? notice.reason() : "events", 1L, Long::sum);
            if (seen instanceof Seen.Event event) {
                newest.put(event.stream(), event.number());
            }
        }
    }

    synchronized List<Seen> entries() {
        return List.copyOf(entries);
    }

    /** How many events it has had, and how many notices of each reason. */
    synchronized Map<String, Long> counts() {
        return new TreeMap<>(counts);
    }

    /** Whether it has been given these numbers, or later ones, of its streams. */
    synchronized boolean hasReached(Map<String, Long> numbers) {
        return streams.stream()
                .allMatch(stream -> newest.getOrDefault(stream, -1L) >= numbers.getOrDefault(stream, 0L));
    }
}
