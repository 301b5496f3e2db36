package dev.kvstream.client.batching;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/** An event as MessagePack, checked and ready for a batch. */
public final class PackedEvent {
    private static final int TYPICAL_BYTES = 192;
    /** Events share arrays, this many or about this large at most, which is how long one can keep others in memory. */
    private static final int SHARING_EVENTS = 256;

    private static final int SHARED_BYTES = 64 << 10;

    private final EventView view;

    /** Keeps the array; throws {@link MalformedException} unless it is one event that can be understood. */
    public PackedEvent(byte[] bytes) {
        this(KvBatch.scanEvent(bytes));
    }

    private PackedEvent(EventView view) {
        this.view = view;
        String problem = view.problem();
        if (problem != null) {
            throw new MalformedException(problem);
        }
        if (size() > Limits.MAX_PAYLOAD_BYTES - BatchWriter.OVERHEAD_BYTES) {
            throw new MalformedException("event: " + size() + " bytes do not fit a batch of 16 MiB");
        }
    }

    /** Throws {@link MalformedException} unless each packs to one event that can be understood, under its own tag. */
    public static List<PackedEvent> packAll(List<? extends KvCacheEvent> events) {
        List<PackedEvent> packed = new ArrayList<>(events.size());
        while (packed.size() < events.size()) {
            packSome(events.subList(packed.size(), Math.min(events.size(), packed.size() + SHARING_EVENTS)), packed);
        }
        return packed;
    }

    public String type() {
        return view.type();
    }

    public int size() {
        return view.length();
    }

    /** How many of the first events make the next batch, which must keep the {@link Limits} to be readable. */
    public static int countNextBatch(List<PackedEvent> events, int maxEvents) {
        long bytes = BatchWriter.OVERHEAD_BYTES;
        long listed = 0;
        int count = 0;
        int most = Math.min(Math.min(maxEvents, Limits.MAX_BATCH_EVENTS), events.size());
        while (count < most) {
            EventView next = events.get(count).view;
            bytes += next.length();
            listed += next.listed();
            if (count > 0 && (bytes > Limits.MAX_PAYLOAD_BYTES || listed > Limits.MAX_LISTED)) {
                break;
            }
            count++;
        }
        return count;
    }

    /** A batch of the events, made now. Engines' events get rank 0, without which some routers refuse the batch. */
    public static KvBatch toBatch(List<PackedEvent> events) {

        List<EventView> views = new ArrayList<>(events.size());
        Long rank = null;
        for (PackedEvent event : events) {

            views.add(event.view);
            if (event.view.format() != EventFormat.MOONCAKE && event.view.format() != EventFormat.UNKNOWN) {
                rank = 0L;
            }
        }
        double timestamp = BatchWriter.now();
        return KvBatch.assembled(BatchWriter.joinScanned(timestamp, views, rank), timestamp, views, rank);
    }

    /** Adds as many of the events as share one array. */
    private static void packSome(List<? extends KvCacheEvent> events, List<PackedEvent> packed) {
        IntStream.Builder ends = IntStream.builder();
        byte[] bytes = BatchWriter.pack(events.size() * TYPICAL_BYTES, packer -> {
            for (int i = 0; i < events.size() && packer.getTotalWrittenBytes() < SHARED_BYTES; i++) {
                events.get(i).pack(packer);
                ends.add(Math.toIntExact(packer.getTotalWrittenBytes()));
            }
        });
        List<EventView> views = KvBatch.scanEvents(bytes, ends.build().toArray());
        for (int i = 0; i < views.size(); i++) {
            PackedEvent event = new PackedEvent(views.get(i));
            String type = events.get(i).type();
            if (!event.type().equals(type)) {
                throw new MalformedException("type: the event is a " + Names.quote(type) + " but packs the tag "
                        + Names.quote(event.type()));
            }
            packed.add(event);
        }
    }
}
