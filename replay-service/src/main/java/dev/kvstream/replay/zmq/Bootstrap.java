package dev.kvstream.replay.zmq;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.SnapshotHeader;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.ConvertedBatch;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.protocol.convert.OutputFormat;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.service.CloseableIterator;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.zmq.replay.ReplayBatch;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A stream's present state in place of its batches from some sequence on: the state under the first of their numbers,
 * and empty batches under the rest, so that a router which counts sees no hole. A batch has the events of one rank.
 */
final class Bootstrap implements AutoCloseable {
    private static final int PADDING_PER_PAGE = 4096;

    /** From 0, there is a number for each batch that made the state, but its events may fall unevenly on them. */
    private static final int MAX_FIRST_BYTES = 4 * Limits.MAX_PAYLOAD_BYTES;

    private final ReplaySources sources;
    private final byte[] topic;
    private final OutputFormat format;
    private final CompletableFuture<CloseableIterator<SnapshotPart>> snapshot;
    private final boolean clearing;
    private final AtomicBoolean closed = new AtomicBoolean();

    private long sequence;
    private @Nullable SnapshotHeader header;
    private StreamSummary summary = StreamSummary.getDefaultInstance();
    private volatile long endSequence;
    private long eventsPerBatch;
    private boolean stateSent;

    /** The batch that is being collected. */
    private final List<byte[]> events = new ArrayList<>();

    private long eventsTaken;
    private long batchBytes;
    private boolean rankBegun;
    private @Nullable Long rank;

    /** A router that is past 0 has blocks already, and is sent a clear first. */
    Bootstrap(ReplaySources sources, String stream, long firstSequence, byte[] topic, OutputFormat format) {
        this.sources = sources;
        if (!sources.snapshotSlots().tryAcquire()) {
            throw new RefusedException(ErrorCode.RESOURCE_EXHAUSTED, "Too many snapshots are being replayed");
        }
        this.topic = topic;
        this.format = format;
        this.sequence = firstSequence;
        this.clearing = firstSequence > 0;
        this.snapshot = Futures.start(() -> sources.cache()
                .snapshot(SnapshotRequest.newBuilder()
                        .addStreams(stream)
                        .setAsEngine(true)
                        .build()));
        sources.snapshots().increment();
    }

    /** The next batches, or none at the end. After a failure it is of no more use. */
    CompletableFuture<List<ReplayBatch>> next() {
        return stateSent
                ? CompletableFuture.completedFuture(padding())
                : snapshot.thenApplyAsync(this::readState, sources.stateWorkers());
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
            var unused = snapshot.thenAccept(CloseableIterator::close);
            sources.snapshotSlots().release();
        }
    }

    private List<ReplayBatch> readState(Iterator<SnapshotPart> parts) {
        List<ReplayBatch> batches = new ArrayList<>();
        while (batches.isEmpty() && parts.hasNext()) {
            SnapshotPart part = parts.next();
            if (part.hasHeader()) {
                begin(part.getHeader());
            } else if (part.hasBatch()) {
                take(KvBatch.scan(ByteStrings.arrayOf(part.getBatch().getPayload())), batches);
            }
        }
        if (batches.isEmpty()) {
            stateSent = true;
            close();
            if (!rankBegun) {
                beginRank(summary.hasLastRank() ? Long.valueOf(summary.getLastRank()) : null);
            }
            endBatch(batches);
        }
        return batches.isEmpty() ? padding() : batches;
    }

    /** Each rank but the last may leave a batch part full, which takes a number. */
    private void begin(SnapshotHeader heading) {
        header = heading;
        summary = heading.getStreamsList().stream().findFirst().orElse(summary);
        endSequence = heading.getNextSequence();
        long numbers = endSequence - sequence - Math.max(0, heading.getRanks() - 1);
        if (numbers < 1 && endSequence > sequence) {
            throw new RefusedException(ErrorCode.OUT_OF_RANGE, "The state does not fit the numbers that are left");
        }
        eventsPerBatch = Math.max(1, (heading.getEvents() + numbers - 1) / Math.max(1, numbers));
    }

    private void take(KvBatch batch, List<ReplayBatch> batches) {
        if (!rankBegun || !Objects.equals(batch.rank(), rank)) {
            endBatch(batches);
            beginRank(batch.rank());
        }
        add(batch);
        eventsTaken += batch.events().size();
        batchBytes += batch.payload().length;
        if (batchBytes > (clearing ? Limits.MAX_PAYLOAD_BYTES : MAX_FIRST_BYTES)) {
            throw new RefusedException(ErrorCode.OUT_OF_RANGE, "The state does not fit the numbers that are left");
        }
        if (eventsTaken >= eventsPerBatch) {
            endBatch(batches);
        }
    }

    private void beginRank(@Nullable Long next) {
        rankBegun = true;
        rank = next;
        if (clearing) {
            add(KvBatch.scan(BatchWriter.clear(EventFormat.ofId(summary.getFormat()), 0, 0)));
        }
    }

    private void endBatch(List<ReplayBatch> batches) {
        if (!events.isEmpty() && sequence < endSequence) {
            batches.add(new ReplayBatch(topic, sequence++, payloadOf(events)));
        }
        events.clear();
        eventsTaken = 0;
        batchBytes = 0;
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
        byte[] empty = payloadOf(List.of());
        List<ReplayBatch> batches = new ArrayList<>();
        while (sequence < endSequence && batches.size() < PADDING_PER_PAGE) {
            batches.add(new ReplayBatch(topic, sequence++, empty));
        }
        return batches;
    }

    /** A converted batch always has a rank, which routers require. */
    private byte[] payloadOf(List<byte[]> packed) {
        return BatchWriter.join(
                BatchWriter.now(), packed, rank == null && format != OutputFormat.AS_IS ? Long.valueOf(0) : rank);
    }
}
