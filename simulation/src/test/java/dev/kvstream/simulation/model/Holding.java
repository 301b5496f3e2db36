package dev.kvstream.simulation.model;

/**
 * One counted store of a block in a tier. An empty string means that the store did not give that field.
 *
 * @param length the block's length as this store gave it, or 0 if the store had no tokens
 * @param owner the Mooncake key or object that holds the block
 */
public record Holding(
        Object hash, long group, String tier, String locality, String ownership, int length, String owner) {

    /** The same store, without its length. */
    public Holding place() {
        return new Holding(hash, group, tier, locality, ownership, 0, owner);
    }
}
