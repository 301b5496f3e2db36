package dev.kvstream.client.batching;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.LooseEvents;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.ArrayList;
import java.util.List;

/** An event as MessagePack, checked and ready for a batch. */
public final class PackedEvent {
    private final EventView view;

    /** Keeps the array; throws {@link MalformedException} unless it is one event that can be understood. */
    public PackedEvent(byte[] bytes) {
        this(LooseEvents.check(bytes));
    }

    private PackedEvent(EventView view) {
        this.view = view;
    }

    /** Throws {@link MalformedException} unless each packs to one event that can be understood, under its own tag. */
    public static List<PackedEvent> packAll(List<? extends KvCacheEvent> events) {
        List<PackedEvent> packed = new ArrayList<>(events.size());
        for (KvCacheEvent event : events) {
            packed.add(new PackedEvent(LooseEvents.check(BatchWriter.pack(event::pack), event.type())));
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
        return LooseEvents.countNextBatch(events, event -> event.view, maxEvents);
    }

    /** A batch of the events, made now. Engines' events get rank 0, without which some routers refuse the batch. */
    public static KvBatch toBatch(List<PackedEvent> events) {
        return LooseEvents.toBatch(events.stream().map(event -> event.view).toList());
    }
}
