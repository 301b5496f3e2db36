package dev.kvstream.bench.faults;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.IntStream;

/**
 * Holds matches and snapshots against what an engine really held. An answer must be flagged, or be right about every prompt
 * whose state did not change within the lag that the guarantees allow. Any thread may use it.
 */
final class ViewChecker {
    private static final long LAG_NANOS = TimeUnit.SECONDS.toNanos(3);
    /** An engine whose packets vanish looks idle until a probe has gone unanswered. */
    private static final long SILENT_LAG_NANOS = TimeUnit.SECONDS.toNanos(9);

    private final EngineHistory engine;
    private final Queue<String> violations = new ConcurrentLinkedQueue<>();
    private final Map<String, LongAdder> counts = new ConcurrentSkipListMap<>();
    private volatile long cutOffUntilNanos = System.nanoTime() - SILENT_LAG_NANOS;

    ViewChecker(EngineHistory engine) {
        this.engine = engine;
    }

    /** Allows for the longer lag until then. */
    void noteCutOffUntil(long nanos) {
        cutOffUntilNanos = nanos;
    }

    /** The answer's model must be served by this engine alone. */
    void checkMatch(int prompt, JsonNode answer, long askedNanos, long answeredNanos) {
        if (isFlagged("matches", answer)) {
            return;
        }
        int tokens = answer.at("/matches/0/tokens").asInt();
        EngineHistory.Held held = engine.during(prompt, earliest(askedNanos), answeredNanos);
        if (!isPossible(held, tokens, EngineHistory.tokensOf(prompt).length)) {
            violations.add("a match of " + tokens + " tokens for prompt " + prompt + ", which was held: " + held);
        }
    }

    void checkSnapshot(JsonNode answer, long askedNanos, long answeredNanos) {
        if (isFlagged("snapshots", answer)) {
            return;
        }
        Map<Integer, Integer> blocks = new HashMap<>();
        answer.findValues("block_hashes").stream()
                .flatMap(JsonNode::valueStream)
                .forEach(hash -> blocks.merge(EngineHistory.promptOf(hash.asLong()), 1, Integer::sum));
        IntStream.range(0, engine.prompts()).forEach(prompt -> blocks.putIfAbsent(prompt, 0));
        blocks.forEach((prompt, count) -> {
            EngineHistory.Held held = engine.during(prompt, earliest(askedNanos), answeredNanos);
            if (!isPossible(held, count, EngineHistory.hashesOf(prompt).size())) {
                violations.add(
                        "a snapshot with " + count + " blocks of prompt " + prompt + ", which was held: " + held);
            }
        });
    }

    List<String> violations() {
        return List.copyOf(violations);
    }

    /** How many answers of each kind were flagged, and how many were compared. */
    Map<String, LongAdder> counts() {
        return counts;
    }

    private boolean isFlagged(String kind, JsonNode answer) {
        boolean flagged =
                answer.get("stale").asBoolean() || answer.get("incomplete").asBoolean();
        counts.computeIfAbsent(kind + (flagged ? " flagged" : " compared"), key -> new LongAdder())
                .increment();
        return flagged;
    }

    private long earliest(long askedNanos) {
        return askedNanos - (askedNanos - cutOffUntilNanos < LAG_NANOS ? SILENT_LAG_NANOS : LAG_NANOS);
    }

    private static boolean isPossible(EngineHistory.Held held, int given, int whole) {
        return (given == whole && held != EngineHistory.Held.NEVER)
                || (given == 0 && held != EngineHistory.Held.THROUGHOUT);
    }
}
