package dev.kvstream.index.state;

/**
 * What a stream's engine means by events whose bytes do not tell.
 *
 * @param clearsOnlyGpu whether {@code AllBlocksCleared} leaves the other tiers as they are
 * @param ignoresRepeats whether one removal undoes any number of stores of a block
 */
public record StreamSemantics(boolean clearsOnlyGpu, boolean ignoresRepeats) {
    public static final StreamSemantics DEFAULT = new StreamSemantics(false, false);
}
