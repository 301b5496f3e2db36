package dev.kvstream.simulator;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;

/** Engines with caches of equal size, behind a router that keeps each conversation on one engine. */
public final class Fleet {
    private static final long ROUTING_MULTIPLIER = 2_654_435_761L;
    private static final long ROUTING_DIVISOR = 97;

    private final SpanLayout layout;
    private final List<PrefixCache> caches;

    /** Each cache holds whole spans, so its size is rounded up to the next span. */
    public Fleet(int engines, int blocksEach, SpanLayout layout) {
        if (engines < 1 || blocksEach < 1) {
            throw new IllegalArgumentException("a fleet needs at least one engine with room for one block");
        }
        this.layout = layout;
        this.caches = IntStream.range(0, engines)
                .mapToObj(engine -> new PrefixCache(engine, layout.spansFor(blocksEach)))
                .toList();
    }

    /** Prefills a prompt on the engine of its conversation. A prompt that is cached already gives no steps. */
    public List<PrefillStep> serve(List<Long> prompt) {
        return prompt.isEmpty() ? List.of() : serveOn(route(prompt), prompt);
    }

    /** Prefills a prompt on the given engine. */
    public List<PrefillStep> serveOn(int engine, List<Long> prompt) {
        return caches.get(engine).prefill(prompt);
    }

    /** Returns the tokens of the prompt that each engine holds now. Engines that hold none are left out. */
    public Map<Integer, Integer> matches(List<Long> prompt) {
        Map<Integer, Integer> tokens = new TreeMap<>();
        for (int engine = 0; engine < caches.size(); engine++) {
            int held = caches.get(engine).heldSpans(prompt);
            if (held > 0) {
                tokens.put(engine, held * layout.spanTokens());
            }
        }
        return tokens;
    }

    /** Returns the number of blocks that all engines hold together. */
    public long blocks() {
        return caches.stream().mapToLong(PrefixCache::size).sum() * layout.spanBlocks();
    }

    public boolean isFull() {
        return caches.stream().allMatch(PrefixCache::isFull);
    }

    /** The first span is a system prompt that conversations share, so the second one identifies a conversation. */
    private int route(List<Long> prompt) {
        long conversation = prompt.get(Math.min(1, prompt.size() - 1));
        return Math.floorMod(conversation * ROUTING_MULTIPLIER / ROUTING_DIVISOR, caches.size());
    }
}
