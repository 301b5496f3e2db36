package dev.kvstream.history.cache;

import dev.kvstream.api.internal.SavedCache;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.event.EngineEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A stream's store events as MessagePack batches, each made when it is asked for. */
final class StateBatches implements Iterator<byte[]> {
    private static final int BATCH_BYTES = 128 << 10;

    private final Iterator<byte[]> events;
    private final @Nullable Long rank;
    private byte @Nullable [] held;

    /** Events are maps, which say more, unless they are to be as the engine writes them. */
    StateBatches(List<Supplier<KvCacheEvent>> stores, SavedCache about, boolean asEngine) {
        boolean arrays = asEngine && EventFormat.ofId(about.getFormat()) == EventFormat.ENGINE_ARRAY;
        this.rank = about.hasRank() ? about.getRank() : null;
        this.events = stores.stream()
                .map(Supplier::get)
                .map(event -> BatchWriter.pack(
                        arrays && event instanceof EngineEvent engine ? engine::packAsArray : event::pack))
                // Only an event that filled a whole frame can have grown past one, and nobody could read it.
                .filter(packed -> packed.length <= Limits.MAX_PAYLOAD_BYTES - 2 * BatchWriter.OVERHEAD_BYTES)
                .iterator();
    }

    @Override
    public boolean hasNext() {
        return held != null || events.hasNext();
    }

    @Override
    public byte[] next() {
        List<byte[]> batch = new ArrayList<>();
        long bytes = 0;
        do {
            byte[] event = held == null ? events.next() : held;
            bytes += event.length;
            held = bytes > BATCH_BYTES && !batch.isEmpty() ? event : null;
            if (held == null) {
                batch.add(event);
            }
        } while (held == null && events.hasNext());
        return BatchWriter.join(BatchWriter.now(), batch, rank);
    }
}
