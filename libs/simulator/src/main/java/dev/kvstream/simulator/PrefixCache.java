package dev.kvstream.simulator;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** One engine's cache of spans. It evicts the least recently used prompt, starting from that prompt's tail. */
final class PrefixCache {
    /** With a trace's spans of 512 tokens, a step prefills 8,192 tokens. */
    private static final int STEP_SPANS = 16;

    private final Set<Long> oldestFirst = new LinkedHashSet<>();
    private final int engine;
    private final int capacity;

    PrefixCache(int engine, int capacity) {
        this.engine = engine;
        this.capacity = capacity;
    }

    int size() {
        return oldestFirst.size();
    }

    boolean isFull() {
        return size() == capacity;
    }

    /** Returns how many of the prompt's spans are cached, in a row from the first. */
    int heldSpans(List<Long> prompt) {
        int held = 0;
        while (held < prompt.size() && oldestFirst.contains(prompt.get(held))) {
            held++;
        }
        return held;
    }

    /** Caches a prompt, or as much of its start as fits. */
    List<PrefillStep> prefill(List<Long> prompt) {
        List<Long> spans = prompt.subList(0, Math.min(prompt.size(), capacity));
        int held = heldSpans(spans);
        spans.subList(0, held).forEach(this::markUsed);
        List<PrefillStep> steps = new ArrayList<>();
        for (int first = held; first < spans.size(); first += STEP_SPANS) {
            List<Long> chunk = spans.subList(first, Math.min(spans.size(), first + STEP_SPANS));
            List<Long> evicted = evict(size() + chunk.size() - capacity);
            oldestFirst.addAll(chunk);
            steps.add(new PrefillStep(engine, evicted, first == 0 ? null : spans.get(first - 1), chunk));
        }
        // The tail is released first, so a span is always evicted before its parent.
        for (int i = spans.size() - 1; i >= 0; i--) {
            markUsed(spans.get(i));
        }
        return steps;
    }

    private void markUsed(Long span) {
        oldestFirst.remove(span);
        oldestFirst.add(span);
    }

    private List<Long> evict(int count) {
        List<Long> evicted = new ArrayList<>();
        Iterator<Long> spans = oldestFirst.iterator();
        while (evicted.size() < count) {
            evicted.add(spans.next());
            spans.remove();
        }
        return evicted;
    }
}
