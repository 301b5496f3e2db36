package dev.kvstream.index.state;

/** Takes the batches of a snapshot. */
@FunctionalInterface
public interface SnapshotConsumer {
    /** The last argument says whether some of the batch's stores lack their tokens because those are withheld. */
    void accept(byte[] batch, int events, boolean tokensWithheld);
}
