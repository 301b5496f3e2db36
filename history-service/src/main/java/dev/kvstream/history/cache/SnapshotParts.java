package dev.kvstream.history.cache;

import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.api.internal.SnapshotHeader;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Queue;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A cut as its header, and then each stream's batches. */
final class SnapshotParts implements Iterator<SnapshotPart> {
    private final Position position;
    private final boolean asEngine;
    private final Map<String, Long> nextSequences = new HashMap<>();
    private final Queue<StreamCache.Frozen> streams = new ArrayDeque<>();
    private @Nullable SnapshotHeader header;
    private Iterator<byte[]> batches = Collections.emptyIterator();
    private String stream = "";

    SnapshotParts(PartitionCache.Cut cut, Position position, boolean asEngine) {
        this.position = position;
        this.asEngine = asEngine;
        SnapshotHeader.Builder heading =
                SnapshotHeader.newBuilder().setPosition(position).setState(cut.state());
        cut.state().getStreamsList().forEach(known -> nextSequences.put(known.getName(), known.getNextSequence()));
        for (StreamCache.Frozen frozen : cut.streams()) {
            if (asEngine) {
                List<Supplier<KvCacheEvent>> events = frozen.state().events();
                heading.addCaches(frozen.about().toBuilder().setEvents(events.size()));
                streams.add(new StreamCache.Frozen(frozen.about(), () -> events));
            } else {
                heading.addCaches(frozen.about());
                streams.add(frozen);
            }
        }
        this.header = heading.build();
    }

    @Override
    public boolean hasNext() {
        while (header == null && !batches.hasNext() && !streams.isEmpty()) {
            StreamCache.Frozen next = streams.remove();
            stream = next.about().getStream();
            batches = new StateBatches(next.state().events(), next.about(), asEngine);
        }
        return header != null || batches.hasNext();
    }

    @Override
    public SnapshotPart next() {
        if (!hasNext()) {
            throw new NoSuchElementException();
        }
        SnapshotPart.Builder part = SnapshotPart.newBuilder();
        if (header != null) {
            part.setHeader(header);
            header = null;
        } else {
            part.getBatchBuilder()
                    .setType(RecordType.RECORD_TYPE_BATCH)
                    .setStream(stream)
                    .setSeqno(position.getSeqno())
                    .setSequence(nextSequences.getOrDefault(stream, 1L) - 1)
                    .setPayload(UnsafeByteOperations.unsafeWrap(batches.next()));
        }
        return part.build();
    }
}
