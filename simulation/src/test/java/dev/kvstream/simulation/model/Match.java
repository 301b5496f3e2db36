package dev.kvstream.simulation.model;

import java.util.Map;

/**
 * The prefix of a prompt that one rank holds.
 *
 * @param rank null if the engine names none
 */
public record Match(Long rank, int blocks, int tokens, Map<String, Integer> tiers) {}
