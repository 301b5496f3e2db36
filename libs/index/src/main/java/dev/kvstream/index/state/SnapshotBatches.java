package dev.kvstream.index.state;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.batch.BatchWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/** Collects one rank's store events into MessagePack batches. */
final class SnapshotBatches {
    /** A larger event would not fit a batch that anybody can read. */
    private static final int MAX_EVENT_BYTES = Limits.MAX_PAYLOAD_BYTES - 1024;

    private static final int BATCH_BYTES = 128 << 10;

    private final @Nullable Long rank;
    private final double timestamp;
    private final ObjIntConsumer<byte[]> sink;
    private final List<byte[]> events = new ArrayList<>();
    private long bytes;
    private boolean whole = true;

    /** The sink is given each batch with the number of its events. */
    SnapshotBatches(@Nullable Long rank, double timestamp, ObjIntConsumer<byte[]> sink) {
        this.rank = rank;
        this.timestamp = timestamp;
        this.sink = sink;
    }

    void add(byte[] event) {
        if (event.length > MAX_EVENT_BYTES) {
            whole = false;
            return;
        }
        if (bytes + event.length > BATCH_BYTES && !events.isEmpty()) {
            flush();
        }
        events.add(event);
        bytes += event.length;
    }

    /** Ends the last batch, which may be kept though it is empty, and returns whether no event had to be left out. */
    boolean finish(boolean keepEmpty) {
        if (keepEmpty || !events.isEmpty()) {
            flush();
        }
        return whole;
    }

    private void flush() {
        sink.accept(BatchWriter.join(timestamp, events, rank), events.size());
        events.clear();
        bytes = 0;
    }
}
