package dev.kvstream.replay.zmq;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.SavedCache;
import dev.kvstream.api.internal.SnapshotHeader;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.ConvertedBatch;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.protocol.convert.OutputFormat;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.service.Pull;
import dev.kvstream.zmq.replay.ReplayBatch;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A stream's present state in place of its batches from some sequence on: the state under the first of their numbers,
 * and empty batches under the rest, so that a router which counts sees no hole.
 */
final class Bootstrap implements AutoCloseable {
    private static final int PADDING_PER_PAGE = 4096;

    /** From 0, there is a number for each batch that made the state, but its events may fall unevenly on them. */
    private static final int MAX_FIRST_BYTES = 4 * Limits.MAX_PAYLOAD_BYTES;

    private final ReplaySources sources;
    private final String stream;
    private final byte[] topic;
    private final OutputFormat format;
    private final Pull<SnapshotPart> parts;
    private final List<byte[]> events = new ArrayList<>();
    private final boolean clearing;
    private long sequence;
    private @Nullable SnapshotHeader header;
    private SavedCache cache = SavedCache.getDefaultInstance();
    private volatile long endSequence;
    private long eventsPerBatch;
    private long eventsTaken;
    private boolean stateSent;
    private long batchBytes;
    private final AtomicBoolean closed = new AtomicBoolean();

    /** A router that is past 0 has blocks already, and is sent a clear first. */
    Bootstrap(ReplaySources sources, String stream, long firstSequence, byte[] topic, OutputFormat format) {
        this.sources = sources;
        if (!sources.snapshotSlots().tryAcquire()) {
            throw Status.RESOURCE_EXHAUSTED.asRuntimeException();
        }
        this.stream = stream;
        this.topic = topic;
        this.format = format;
        this.sequence = firstSequence;
        this.clearing = firstSequence > 0;
        this.parts = sources.history().snapshot(stream);
        sources.snapshots().increment();
    }

    /** The next batches, or none at the end. After a failure it is of no more use. */
    CompletableFuture<List<ReplayBatch>> next() {
        if (stateSent) {
            return CompletableFuture.completedFuture(padding());
        }
        return parts.next()
                .thenComposeAsync(
                        part -> {
                            stateSent = part.isEmpty();
                            part.ifPresent(this::take);
                            if (stateSent) {
                                close();
                            }
                            if (batchBytes > (clearing ? Limits.MAX_PAYLOAD_BYTES : MAX_FIRST_BYTES)) {
                                throw Status.OUT_OF_RANGE.asRuntimeException();
                            }
                            boolean due = stateSent ? !events.isEmpty() : eventsTaken >= eventsPerBatch;
                            if (!due || sequence >= endSequence) {
                                return next();
                            }
                            ReplayBatch batch = new ReplayBatch(
                                    topic, sequence++, BatchWriter.join(BatchWriter.now(), events, rank()));
                            events.clear();
                            eventsTaken = 0;
                            batchBytes = 0;
                            return CompletableFuture.completedFuture(List.of(batch));
                        },
                        sources.workers());
    }

    /** The numbers below this are the snapshot's; 0 until that is known. */
    long endSequence() {
        return endSequence;
    }

    /** Where in the log the tail starts. Ask at the end. */
    Position position() {
        return requireNonNull(header).getPosition();
    }

    @Override
    public void close() {
        if (!closed.getAndSet(true)) {
            parts.close();
            sources.snapshotSlots().release();
        }
    }

    private void take(SnapshotPart part) {
        if (part.hasBatch()) {
            KvBatch batch = KvBatch.scan(part.getBatch().getPayload().toByteArray());
            add(batch);
            eventsTaken += batch.events().size();
            batchBytes += batch.payload().length;
            return;
        }
        header = part.getHeader();
        cache = part.getHeader().getCachesList().stream().findFirst().orElse(cache);
        endSequence = new PartitionState(part.getHeader().getState()).nextSequence(stream);
        long numbers = Math.max(1, endSequence - sequence);
        eventsPerBatch = Math.max(1, (cache.getEvents() + numbers - 1) / numbers);
        if (clearing) {
            add(KvBatch.scan(BatchWriter.clear(EventFormat.ofId(cache.getFormat()), 0, 0)));
        }
    }

    private void add(KvBatch batch) {
        if (format == OutputFormat.AS_IS) {
            batch.events().forEach(event -> events.add(event.raw().value().toByteArray()));
        } else {
            // A snapshot names each key once, so there is nothing to remember.
            List<KvCacheEvent> decoded = batch.decode();
            events.addAll(new ConvertedBatch(batch, decoded, KeyNotes.take(decoded, KeyMemory.onHeap(0)))
                    .packedEvents(format));
        }
    }

    /** Past the bound, only the last number is sent, which lets a router that tolerates a jump go on. */
    private List<ReplayBatch> padding() {
        if (endSequence - sequence > sources.maxPadding()) {
            sequence = endSequence - 1;
        }
        byte[] empty = BatchWriter.join(BatchWriter.now(), List.of(), rank());
        List<ReplayBatch> batches = new ArrayList<>();
        while (sequence < endSequence && batches.size() < PADDING_PER_PAGE) {
            batches.add(new ReplayBatch(topic, sequence++, empty));
        }
        return batches;
    }

    private @Nullable Long rank() {
        return cache.hasRank() || format != OutputFormat.AS_IS ? Long.valueOf(cache.getRank()) : null;
    }
}
