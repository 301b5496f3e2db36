package dev.kvstream.simulator;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What one chunk of a prefill changed in an engine's cache. An engine publishes one batch for each step.
 *
 * @param evicted the spans that were dropped to make room, each before its parent
 * @param parent the cached span that the first stored one follows, or null at the start of a prompt
 * @param stored the new spans, in the prompt's order
 */
public record PrefillStep(
        int engine, List<Long> evicted, @Nullable Long parent, List<Long> stored) {}
