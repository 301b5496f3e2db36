package dev.kvstream.index.state;

/**
 * How a store's tokens divide among its hashes.
 *
 * @param blockLength the tokens in a full block; 0 if there are none, or they do not fit the hashes
 * @param positions how many of the tokens belong to blocks
 * @param skipped how many blocks at the start are assumed to have been left out of the hashes
 */
record StoreLayout(int blockLength, int positions, int skipped) {
    private static final StoreLayout WITHOUT_TOKENS = new StoreLayout(0, 0, 0);

    /** The stated size is 0 or less if the event gives none. */
    static StoreLayout of(int hashes, int positions, long statedSize, boolean maySkipBlocks) {
        if (hashes == 0 || positions == 0) {
            return WITHOUT_TOKENS;
        }
        long size = statedSize > 0 ? Math.min(statedSize, Integer.MAX_VALUE) : (positions + hashes - 1) / hashes;
        int fullBlocks = (int) (positions / size);
        if (positions <= size * (hashes - 1) || (fullBlocks > hashes && !maySkipBlocks)) {
            return WITHOUT_TOKENS;
        }
        return fullBlocks < hashes
                ? new StoreLayout((int) size, positions, 0)
                : new StoreLayout((int) size, (int) (fullBlocks * size), fullBlocks - hashes);
    }

    /** Where the tokens that lead from the previous hash, or from the parent, to this hash start. */
    int start(int index) {
        return index == 0 ? 0 : end(index - 1);
    }

    int end(int index) {
        return (int) Math.min(positions, (index + 1L + skipped) * blockLength);
    }

    /** The tokens that the block itself covers. */
    int length(int index) {
        return Math.min(blockLength, end(index) - start(index));
    }
}
