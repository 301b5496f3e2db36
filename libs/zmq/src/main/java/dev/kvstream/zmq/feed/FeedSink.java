package dev.kvstream.zmq.feed;

import dev.kvstream.protocol.batch.KvBatch;
import org.jspecify.annotations.Nullable;

/** Takes a publisher's batches once each, in order, and is told of whatever is missing between them. */
public interface FeedSink {
    void onBatch(long sequence, KvBatch batch);

    /** These batches, both ends included, could not be had. */
    void onGap(long firstSequence, long lastSequence, String cause);

    /** The publisher started again: what it held is gone, and its numbers start over. */
    void onRestart();

    /**
     * The publisher may have batches that have not been passed on, or may have restarted.
     *
     * @param join the batch after which others follow that may be of another run; null if there are none such
     */
    default void onUnverified(@Nullable BatchFingerprint join) {}

    /** Everything that the publisher has sent has been passed on, or named in a gap. */
    default void onVerified() {}

    /** It can never be known whether the publisher restarted at the join. */
    default void onUnverifiable() {}
}
