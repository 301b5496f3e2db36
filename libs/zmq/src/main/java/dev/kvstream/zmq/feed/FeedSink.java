package dev.kvstream.zmq.feed;

import dev.kvstream.protocol.batch.KvBatch;

/** Takes a publisher's batches once each, in order, and is told of whatever is missing between them. */
public interface FeedSink {
    void onBatch(long sequence, KvBatch batch);

    /** These batches, both ends included, could not be had. */
    void onGap(long firstSequence, long lastSequence, String cause);

    /** The publisher started again: what it held is gone, and its numbers start over. */
    void onRestart();
}
