package dev.kvstream.simulator;

import java.util.List;

/** A prompt, as the ids of its spans, and the time at which it arrives. */
public record Request(double timestampMs, List<Long> spans) {}
