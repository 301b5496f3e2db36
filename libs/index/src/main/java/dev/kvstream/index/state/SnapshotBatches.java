package dev.kvstream.index.state;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.batch.BatchWriter;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Collects one rank's store events into MessagePack batches. */
final class SnapshotBatches {
    /** A larger event would not fit a batch that anybody can read. */
    private static final int MAX_EVENT_BYTES = Limits.MAX_PAYLOAD_BYTES - 1024;

    private static final int BATCH_BYTES = 128 << 10;

    private final @Nullable Long rank;
    private final double timestamp;
    private final boolean forRouter;
    private final SnapshotConsumer sink;
    private final List<byte[]> events = new ArrayList<>();
    private long bytes;
    private boolean tokensWithheld;
    private boolean whole = true;

    /** A ZMQ router cannot be told that a store's tokens are withheld, so it is not sent such a store. */
    SnapshotBatches(@Nullable Long rank, boolean forRouter, double timestamp, SnapshotConsumer sink) {
        this.rank = rank;
        this.forRouter = forRouter;
        this.timestamp = timestamp;
        this.sink = sink;
    }

    void add(byte[] event, boolean withheld) {
        whole &= !withheld && event.length <= MAX_EVENT_BYTES;
        if (event.length > MAX_EVENT_BYTES || (withheld && forRouter)) {
            return;
        }
        if (bytes + event.length > BATCH_BYTES && !events.isEmpty()) {
            flush();
        }
        events.add(event);
        bytes += event.length;
        tokensWithheld |= withheld;
    }

    /** Ends the last batch, which a router gets even if it is empty, and returns whether every event was given whole. */
    boolean finish() {
        if (forRouter || !events.isEmpty()) {
            flush();
        }
        return whole;
    }

    private void flush() {
        sink.accept(BatchWriter.join(timestamp, events, rank), events.size(), tokensWithheld);
        events.clear();
        bytes = 0;
        tokensWithheld = false;
    }
}
