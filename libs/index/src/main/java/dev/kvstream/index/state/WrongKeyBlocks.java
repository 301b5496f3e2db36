package dev.kvstream.index.state;

/**
 * The blocks whose tokens were hashed with another key than the state's.
 *
 * @param keyId the id of one of those keys, if there are any blocks
 */
public record WrongKeyBlocks(long count, int keyId) {}
