package dev.kvstream.index.match;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * How much of a prompt one rank of a stream can reuse.
 *
 * @param rank null if the engine names none
 * @param tokens the longest prefix from all tiers together
 * @param tiers the longest prefix from each tier alone, for those that have one
 */
public record Match(String stream, @Nullable Long rank, int blocks, int tokens, Map<String, Integer> tiers) {}
