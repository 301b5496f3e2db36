package dev.kvstream.index.match;

import java.util.Map;

/**
 * How much of a prompt a stream holds.
 *
 * @param blocks those in a row from the first, each in any tier
 * @param tiers for each tier that has the first block, the tokens that it has in a row by itself
 */
public record Match(String stream, int blocks, int tokens, Map<String, Integer> tiers) {}
