package dev.kvstream.index.update;

/**
 * The blocks of one length that a cache holds in one group and one tier.
 *
 * @param length the tokens in each block
 * @param lookahead how many tokens after a block are part of its key
 */
public record Holder(int id, int cacheId, long group, String tier, int length, int lookahead) {}
