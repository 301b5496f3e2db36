package dev.kvstream.index.match;

/**
 * What a store says of one block.
 *
 * @param own the hash of its own tokens and extra keys; 0 if the store does not give them
 * @param root the hash of the model, adapter and salt if it is a first block, and otherwise 0
 * @param parent the id of the block before it, if it is not
 */
record Description(long id, long own, long root, long parent) {
    static Description ofUnknown(long id) {
        return new Description(id, 0, 0, 0);
    }
}
