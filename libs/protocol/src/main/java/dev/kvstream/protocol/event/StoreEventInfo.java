package dev.kvstream.protocol.event;

/**
 * What a store event says of its block. Empty strings, 0 and no tokens mean unset.
 *
 * @param blockSize bytes to some publishers and tokens to others: count the tokens instead
 * @param parentBlockHash empty for a root block
 */
public record StoreEventInfo(
        String modelName, long blockSize, String blockHash, String parentBlockHash, Tokens tokenIds) {
    public static final StoreEventInfo NONE = new StoreEventInfo("", 0, "", "", Tokens.NONE);
}
