package dev.kvstream.index.state;

/** What a store says of each of its blocks besides the hash: either their tokens, or keyed hashes of those. */
interface BlockDescriptions {
    /** How many tokens the store has, or had. */
    int positions();

    /** Replaces the content by that of a block. Call it for each block in turn, and only if the layout has tokens. */
    void describe(NodeContent content, StoreLayout layout, int index, boolean firstBlock);

    /** Whether a block that has been described broke a bound. */
    boolean overflowed();
}
