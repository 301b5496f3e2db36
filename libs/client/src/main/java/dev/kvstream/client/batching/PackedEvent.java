package dev.kvstream.client.batching;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import java.util.ArrayList;
import java.util.List;

/** An event as MessagePack, checked and ready for a batch. */
public final class PackedEvent {
    private final byte[] bytes;
    private final EventView view;

    /** Keeps the array; throws {@link MalformedException} unless it is one event that can be understood. */
    public PackedEvent(byte[] bytes) {
        this.bytes = bytes;
        this.view = KvBatch.scanEvent(bytes);
        String problem = view.problem();
        if (problem != null) {
            throw new MalformedException(problem);
        }
        if (bytes.length > Limits.MAX_PAYLOAD_BYTES - BatchWriter.OVERHEAD_BYTES) {
            throw new MalformedException("event: " + bytes.length + " bytes do not fit a batch of 16 MiB");
        }
    }

    public String type() {
        return view.type();
    }

    public int size() {
        return bytes.length;
    }

    /** How many of the first events make the next batch. */
    public static int countNextBatch(List<PackedEvent> events, int maxEvents) {
        long bytes = BatchWriter.OVERHEAD_BYTES;
        int count = 0;
        while (count < Math.min(maxEvents, events.size())) {
            bytes += events.get(count).size();
            if (bytes > Limits.MAX_PAYLOAD_BYTES) {
                break;
            }
            count++;
        }
        return count;
    }

    /** A batch of the events, made now. Engines' events get rank 0, without which some routers refuse the batch. */
    public static KvBatch toBatch(List<PackedEvent> events) {
        List<byte[]> packed = new ArrayList<>(events.size());
        List<EventView> views = new ArrayList<>(events.size());
        Long rank = null;
        for (PackedEvent event : events) {
            packed.add(event.bytes);
            views.add(event.view);
            if (event.view.format() != EventFormat.MOONCAKE && event.view.format() != EventFormat.UNKNOWN) {
                rank = 0L;
            }
        }
        double timestamp = BatchWriter.now();
        return KvBatch.assembled(BatchWriter.join(timestamp, packed, rank), timestamp, views, rank);
    }
}
