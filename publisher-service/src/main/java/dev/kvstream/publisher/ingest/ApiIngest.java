package dev.kvstream.publisher.ingest;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.IdempotencyEntry;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.LooseEvents;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.ring.trace.Tracer;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.publish.MooncakeSettings;
import dev.kvstream.zmq.publish.PublishQueue;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Queues the gateway's publishes, puts their events in batches, and commits each whole or not at all. */
public final class ApiIngest {
    private static final int EVENTS_PER_TURN = 4096;
    /** Publishes are joined only while the result is small beside any ring, so that joining never causes a refusal. */
    private static final int JOINED_SHARE_OF_COMMIT = 2;

    /** How long a publish waits for history to make room in the ring, before it is refused. */
    private static final long ROOM_WAIT_NANOS = TimeUnit.SECONDS.toNanos(2);

    private final PartitionLog log;
    private final Appender appender;
    private final BooleanSupplier mustWait;
    private final int maxBatchSize;
    private final boolean joins;
    private final PublishQueue<Publish> queue;
    private final LongAdder refused = new LongAdder();
    private long repeated;
    private @Nullable String refusal;

    /** Publishes stay in the queue for as long as {@code mustWait} holds. */
    public ApiIngest(
            EventLoop loop, MooncakeSettings settings, PartitionLog log, Appender appender, BooleanSupplier mustWait) {
        this.mustWait = mustWait;
        this.log = log;
        this.appender = appender;
        this.maxBatchSize = settings.maxBatchSize();
        this.joins = !settings.sendInterval().isZero();
        this.queue = new PublishQueue<>(
                loop,
                settings.queue(),
                settings.sendInterval(),
                Math.max(EVENTS_PER_TURN, maxBatchSize),
                this::appendAll);
    }

    /** For any thread. */
    public CompletableFuture<Receipt> publish(LogPublishRequest request) {
        try (Tracer.Span ignored = log.tracer().begin("check", Names.checkStream(request.getStream()))) {
            Publish publish = new Publish(request);
            if (!queue.offer(List.of(publish))) {
                throw queue.isClosed()
                        ? new RefusedException(ErrorCode.UNAVAILABLE, "The publisher is stopping")
                        : new RefusedException(
                                ErrorCode.RESOURCE_EXHAUSTED, "The publisher's queue is full; try again");
            }
            return publish.result;
        } catch (MalformedException | ServiceException e) {
            refused.increment();
            throw e;
        }
    }

    /** Refuses further publishes; completes when those that were accepted are in the ring. */
    public CompletableFuture<Void> drain() {
        return queue.close();
    }

    /** Refuses the publishes that are waiting too. Call it on the writer's loop. */
    public void abort(String cause) {
        refusal = cause;
        var unused = queue.close();
    }

    public void addTo(PublisherStats.Builder stats) {
        stats.setRefusedPublishes(refused.sum())
                .setRepeatedPublishes(repeated)
                .setQueueDepth(queue.depth())
                .setQueueCapacity(queue.capacity());
    }

    /** Returns how many it has dealt with. The queue shows it the rest again a little later. */
    private int appendAll(List<Publish> waiting) {
        int start = 0;
        while (start < waiting.size()) {
            List<Publish> group = waiting.subList(start, endOfGroup(waiting, start));
            try (Tracer.Span ignored = log.tracer().begin("publish", group.get(0).stream)) {
                if (!append(group)) {
                    break;
                }
            } catch (ServiceException e) {
                refused.add(group.size());
                group.forEach(publish -> publish.result.completeExceptionally(e));
            }
            start += group.size();
        }
        return start;
    }

    private int endOfGroup(List<Publish> waiting, int start) {
        RingGeometry ring = log.ring().geometry();
        long bytes = waiting.get(start).bytes();
        long events = waiting.get(start).events();
        int end = start + 1;
        while (joins && end < waiting.size() && waiting.get(start).canJoin(waiting.get(end))) {
            bytes += waiting.get(end).bytes();
            events += waiting.get(end).events();
            if (bytes > Math.min(Limits.MAX_PAYLOAD_BYTES, ring.maxTransactionBytes() / JOINED_SHARE_OF_COMMIT)
                    || events / maxBatchSize > ring.maxTransactionRecords() / JOINED_SHARE_OF_COMMIT) {
                break;
            }
            end++;
        }
        return end;
    }

    /** Returns false, having changed nothing, if the publishes should wait: for the lease, or for room in the ring. */
    private boolean append(List<Publish> group) {
        if (refusal != null) {
            throw new RefusedException(ErrorCode.UNAVAILABLE, refusal);
        }
        if (mustWait.getAsBoolean()) {
            return false;
        }
        Publish first = group.get(0);
        String collection = log.state().collectionOf(first.stream);
        Admission.requireInScope(first.tenancy, first.stream, collection);
        if (answerIfRepeated(first)) {
            return true;
        }
        if (log.isOldCopy()) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE,
                    "The partition's ring is an old copy that history will not take, so nothing was published");
        }
        if (first.requiresHistory && log.isHistoryDown()) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE, "History is down, so nothing was published; try again, or use ack=logged");
        }
        Appender.Change change = appender.begin(first.stream);
        StreamCheckpointOrBuilder stream = log.state().stream(first.stream);
        if (stream == null) {
            Admission.requireMayStart(log.state(), first.stream, collection);
            Admission.requireNameIsFree(first.tenancy, log.state(), first.stream);
            StreamDefinition.Builder definition = StreamDefinition.newBuilder();
            if (!collection.equals(Tenants.DEFAULT_COLLECTION)) {
                definition.getSettingsBuilder().setCollection(collection);
            }
            change.add(RecordType.STREAM_DEFINED, definition.build().toByteString());
        }
        boolean firstEarlyAck = !first.requiresHistory
                && first.cloudEvents.isEmpty()
                && (stream == null || !stream.getAcknowledgesEarly());
        if (firstEarlyAck) {
            change.add(RecordType.FIRST_EARLY_ACK, ByteString.EMPTY);
        }
        List<Receipt> receipts =
                first.cloudEvents.isEmpty() ? addBatches(change, group) : List.of(addCloudEvents(change, first));
        if (!first.keyDigest.isEmpty()) {
            IdempotencyEntry entry = IdempotencyEntry.newBuilder()
                    .setKeyDigest(first.keyDigest)
                    .setBodyDigest(first.bodyDigest)
                    .setTimeNanos(log.nowNanos())
                    .setReceipt(receipts.get(0))
                    .build();
            change.add(RecordType.IDEMPOTENCY_KEY, entry.toByteString());
        }
        if (change.lacksRoomUntilArchived()
                && !log.isHistoryDown()
                && System.nanoTime() - first.queuedNanos < ROOM_WAIT_NANOS) {
            return false;
        }
        change.requireRoom().commit();
        for (int i = 0; i < group.size(); i++) {
            Receipt receipt = receipts.get(i);
            group.get(i)
                    .result
                    .complete(
                            firstEarlyAck
                                    ? receipt.toBuilder().setFirstEarlyAck(true).build()
                                    : receipt);
        }
        return true;
    }

    private boolean answerIfRepeated(Publish publish) {
        IdempotencyEntry earlier =
                publish.keyDigest.isEmpty() ? null : log.state().keys().find(publish.keyDigest, log.nowNanos());
        // A key that was used before the name came to its scope is another tenant's.
        if (earlier == null || earlier.getReceipt().getLastSeqno() < log.state().scopeSince(publish.stream)) {
            return false;
        }
        if (!earlier.getBodyDigest().equals(publish.bodyDigest)) {
            throw new RefusedException(
                    ErrorCode.ALREADY_EXISTS, "Idempotency-Key: it was used before with other events");
        }
        repeated++;
        publish.result.complete(earlier.getReceipt());
        return true;
    }

    /** They take no sequences, which number what goes out on ZMQ. */
    private Receipt addCloudEvents(Appender.Change change, Publish publish) {
        Receipt first = receipt(change.nextSeqno(), change.nextSequence(), 0, 0);
        publish.cloudEvents.forEach(payload -> change.add(RecordType.CLOUD_EVENT, payload));
        return first.toBuilder().setLastSeqno(change.nextSeqno() - 1).build();
    }

    /** Returns each publish's receipt: the first and last of the batches that hold its events. */
    private List<Receipt> addBatches(Appender.Change change, List<Publish> group) {
        long firstSeqno = change.nextSeqno();
        long firstSequence = change.nextSequence();
        List<KvBatch> whole = group.get(0).wholeBatches;
        if (!whole.isEmpty()) {
            whole.forEach(change::addBatch);
            return List.of(receipt(firstSeqno, firstSequence, 0, whole.size() - 1));
        }
        List<EventView> events =
                group.stream().flatMap(publish -> publish.looseEvents.stream()).toList();
        int[] batchOfEvent = new int[events.size()];
        for (int at = 0, batch = 0; at < events.size(); batch++) {
            int count = LooseEvents.countNextBatch(events.subList(at, events.size()), maxBatchSize);
            change.addBatch(LooseEvents.toBatch(events.subList(at, at + count)));
            Arrays.fill(batchOfEvent, at, at + count, batch);
            at += count;
        }
        List<Receipt> receipts = new ArrayList<>();
        int at = 0;
        for (Publish publish : group) {
            receipts.add(receipt(firstSeqno, firstSequence, batchOfEvent[at], batchOfEvent[at + publish.events() - 1]));
            at += publish.events();
        }
        return receipts;
    }

    private Receipt receipt(long baseSeqno, long baseSequence, int firstBatch, int lastBatch) {
        return Receipt.newBuilder()
                .setEpoch(log.ring().epoch())
                .setFirstSeqno(baseSeqno + firstBatch)
                .setLastSeqno(baseSeqno + lastBatch)
                .setFirstSequence(baseSequence + firstBatch)
                .setLastSequence(baseSequence + lastBatch)
                .build();
    }
}
