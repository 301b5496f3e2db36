package dev.kvstream.client.subscribe;

import dev.kvstream.protocol.batch.KvBatch;

/** What a {@link GapFreeSubscriber} hands over. */
public sealed interface Delivery {
    /** The next batch. */
    record Batch(long sequence, KvBatch batch) implements Delivery {}

    /** These batches, both ends included, could not be had live or by replay. */
    record Gap(long firstSequence, long lastSequence, String cause) implements Delivery {}

    /** The publisher started again: forget what it held. Its numbers start over. */
    record Restart() implements Delivery {}
}
