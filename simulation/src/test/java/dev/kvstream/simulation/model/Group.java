package dev.kvstream.simulation.model;

import java.util.Collection;

/** A cache group of a hybrid model, and the prefix lengths that it accepts. */
public record Group(String kind, long window) {
    /** The positions in a prompt that one held block covers. */
    record Span(int start, int end) {}

    boolean needsEveryBlock() {
        return !slides() && !kind.equals("mamba");
    }

    boolean accepts(int length, Collection<Span> spans) {
        long needed = needsEveryBlock() ? length : slides() ? Math.max(1, window - 1) : 1;
        return leadsBack(length, Math.max(0, length - needed), spans);
    }

    private boolean slides() {
        return kind.startsWith("sliding_window") && window > 0;
    }

    private static boolean leadsBack(int from, long to, Collection<Span> spans) {
        return from <= to || spans.stream().anyMatch(span -> span.end == from && leadsBack(span.start, to, spans));
    }
}
