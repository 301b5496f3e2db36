package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.event.AllBlocksCleared;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessageBufferPacker;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessagePacker;

/** Writes events and batches as MessagePack. */
public final class BatchWriter {
    /** The most that a batch adds to the bytes of its events. */
    public static final int OVERHEAD_BYTES = 16;

    private static final MessagePack.PackerConfig SMALL = new MessagePack.PackerConfig().withBufferSize(256);

    /** Writes to memory, where no {@link IOException} happens. */
    @FunctionalInterface
    public interface Packing {
        void pack(MessagePacker packer) throws IOException;
    }

    private BatchWriter() {}

    public static byte[] pack(Packing packing) {
        return pack(SMALL, packing);
    }

    /** For much more than one event: it takes memory that many bytes at a time. */
    public static byte[] pack(int expectedBytes, Packing packing) {
        return pack(SMALL.withBufferSize(expectedBytes), packing);
    }

    private static byte[] pack(MessagePack.PackerConfig config, Packing packing) {
        try (MessageBufferPacker packer = config.newBufferPacker()) {
            packing.pack(packer);
            return packer.toByteArray();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Mooncake's batch: {@code [ts, events]}. */
    public static byte[] batch(double timestamp, List<? extends KvCacheEvent> events) {
        return join(timestamp, events.stream().map(event -> pack(event::pack)).toList(), null);
    }

    /** A batch of events that are packed already, with a third element if there is a rank. */
    public static byte[] join(double timestamp, List<byte[]> events, @Nullable Long rank) {
        return join(timestamp, events, rank, event -> event.length, (event, batch) -> batch.put(event));
    }

    /** As {@link #join}, for events that have been scanned. */
    public static byte[] joinScanned(double timestamp, List<EventView> events, @Nullable Long rank) {
        return join(timestamp, events, rank, EventView::length, EventView::copyTo);
    }

    private static <T> byte[] join(
            double timestamp,
            List<T> events,
            @Nullable Long rank,
            ToIntFunction<T> lengthOf,
            BiConsumer<T, ByteBuffer> copy) {
        byte[] packedRank = rank == null ? BatchLayout.NO_RANK : pack(packer -> packer.packLong(rank));
        int length = 0;
        for (T event : events) {
            length += lengthOf.applyAsInt(event);
        }
        ByteBuffer batch = ByteBuffer.wrap(BatchLayout.allocate(events.size(), length, packedRank));
        batch.position(BatchLayout.eventsOffset(events.size()));
        events.forEach(event -> copy.accept(event, batch));
        return BatchLayout.setTimestamp(batch.array(), timestamp);
    }

    /** A batch that clears a stream, as an engine of that format would write it. */
    public static byte[] clear(EventFormat format, double timestamp, long rank) {
        return switch (format) {
            case UNKNOWN, MOONCAKE -> batch(timestamp, List.of(new RemoveAllEvent()));
            case ENGINE_ARRAY -> join(timestamp, List.of(pack(new AllBlocksCleared()::packAsArray)), rank);
            case ENGINE_MAP -> join(timestamp, List.of(pack(new AllBlocksCleared()::pack)), rank);
            case MOONCAKE_MAP ->
                pack(packer -> {
                    packer.packArrayHeader(3)
                            .packLong((long) (timestamp * 1000))
                            .packArrayHeader(1);
                    ObjectEvent.cleared().pack(packer);
                    packer.packLong(rank);
                });
        };
    }

    /** The present time as a batch's timestamp. */
    public static double now() {
        Instant now = Instant.now();
        return now.getEpochSecond() + now.getNano() / 1e9;
    }
}
