package dev.kvstream.publisher.ingest;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.LooseEvents;
import dev.kvstream.zmq.publish.PublishQueue;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;

/** One call of the API, checked before it reaches the writer. It holds loose events, whole batches, or CloudEvents. */
final class Publish implements PublishQueue.Item {
    private static final int DIGEST_BYTES = 16;

    final String stream;
    final List<EventView> looseEvents = new ArrayList<>();
    final List<KvBatch> wholeBatches = new ArrayList<>();
    final List<ByteString> cloudEvents;
    final Tenancy tenancy;
    final boolean requiresHistory;
    /** Empty without an idempotency key. */
    final ByteString keyDigest;

    final ByteString bodyDigest;
    final CompletableFuture<Receipt> result = new CompletableFuture<>();

    final long queuedNanos = System.nanoTime();
    private final int bytes;
    private final int events;

    /** Throws {@link MalformedException} if the request is wrong. */
    Publish(LogPublishRequest request) {
        this.stream = Names.checkStream(request.getStream());
        this.requiresHistory = request.getRequireHistory();
        this.bytes = request.getSerializedSize();
        this.cloudEvents = request.getCloudEventsList();
        this.tenancy = request.getTenancy();
        if (IntStream.of(request.getBatchesCount(), request.getEventsCount(), cloudEvents.size())
                        .filter(size -> size > 0)
                        .count()
                != 1) {
            throw new MalformedException("events: give at least one event, or one batch, or CloudEvents");
        }
        int inBatches = 0;
        for (ByteString batch : request.getBatchesList()) {
            try {
                KvBatch scanned = KvBatch.scan(ByteStrings.arrayOf(batch)).requireReadable();
                inBatches += Math.max(1, scanned.events().size());
                if (inBatches > Limits.MAX_BATCH_EVENTS) {
                    throw new MalformedException("events: the publish has over " + Limits.MAX_BATCH_EVENTS);
                }
                wholeBatches.add(scanned);
            } catch (MalformedException e) {
                throw request.getBatchesCount() == 1
                        ? e
                        : new MalformedException("payloads[" + wholeBatches.size() + "]." + e.getMessage(), e);
            }
        }
        this.events = request.getEventsCount() + cloudEvents.size() + inBatches;
        for (ByteString event : request.getEventsList()) {
            try {
                looseEvents.add(LooseEvents.check(event.toByteArray()));
            } catch (MalformedException e) {
                throw new MalformedException("events[" + looseEvents.size() + "]." + e.getMessage(), e);
            }
        }
        boolean keyed = !request.getIdempotencyKey().isEmpty();
        List<ByteString> key =
                List.of(request.getUserBytes(), request.getStreamBytes(), request.getIdempotencyKeyBytes());
        List<ByteString> loose = cloudEvents.isEmpty() ? request.getEventsList() : cloudEvents;
        List<ByteString> body = wholeBatches.isEmpty() ? loose : request.getBatchesList();
        this.keyDigest = keyed ? digest(key) : ByteString.EMPTY;
        this.bodyDigest = keyed ? digest(body) : ByteString.EMPTY;
    }

    @Override
    public int events() {
        return events;
    }

    @Override
    public long bytes() {
        return bytes;
    }

    /** Whether it may share batches with its neighbour. One with a key has a receipt to itself. */
    boolean canJoin(Publish other) {
        return stream.equals(other.stream)
                && requiresHistory == other.requiresHistory
                && tenancy.equals(other.tenancy)
                && !looseEvents.isEmpty()
                && !other.looseEvents.isEmpty()
                && keyDigest.isEmpty()
                && other.keyDigest.isEmpty();
    }

    private static ByteString digest(List<ByteString> parts) {
        try {
            MessageDigest sha = MessageDigest.getInstance("SHA-256");
            for (ByteString part : parts) {
                sha.update(ByteBuffer.allocate(Integer.BYTES).putInt(0, part.size()));
                sha.update(part.asReadOnlyByteBuffer());
            }
            return ByteString.copyFrom(sha.digest(), 0, DIGEST_BYTES);
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every JDK has SHA-256", e);
        }
    }
}
