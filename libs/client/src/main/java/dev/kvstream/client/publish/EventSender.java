package dev.kvstream.client.publish;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventRun;
import dev.kvstream.protocol.batch.EventRunPacker;
import dev.kvstream.protocol.batch.RunBatcher;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.zmq.live.LivePublisher;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.publish.PublishQueue;
import dev.kvstream.zmq.replay.ReplayCounters;
import dev.kvstream.zmq.replay.ReplayServer;
import dev.kvstream.zmq.socket.BindException;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** The running half of a {@link KvEventSystem}: its thread, its queue and its sockets. */
final class EventSender {
    private static final int MAX_ATTEMPTS = 3;

    /** The first run may be nearly all sent and the last is shown whole or not at all, so this many fill a batch. */
    private static final int SHOWN_BATCHES = 3;

    /** A run in the queue. Most calls make one, and the last of a call's runs carries its result. */
    private record Queued(EventRun run, Outcome outcome, boolean last) implements PublishQueue.Item {
        @Override
        public int events() {
            return run.events();
        }

        @Override
        public long bytes() {
            return run.bytes();
        }
    }

    private static final class Outcome {
        final CompletableFuture<Boolean> result = new CompletableFuture<>();
        boolean failed;
    }

    private final Zmq zmq = new Zmq(new EventLoop("kv-event-sender"));
    private final ReplayCounters replays = new ReplayCounters();
    private final CompletableFuture<Void> subscribed = new CompletableFuture<>();
    private final AtomicLong sentBatches = new AtomicLong();
    private final AtomicLong sentEvents = new AtomicLong();
    private final AtomicLong failedEvents = new AtomicLong();
    private final byte[] topic;
    private final ReplayBuffer buffer;
    private final LivePublisher live;
    private final @Nullable ReplayServer replay;
    private final PublishQueue<Queued> queue;
    private final int maxBatchSize;
    private final RunBatcher batcher;

    /** A caller borrows this for its call. One that finds it gone makes another. */
    private final AtomicReference<@Nullable EventRunPacker> sparePacker = new AtomicReference<>();

    private int attempts;

    EventSender(PublisherSettings settings) {
        this.topic = settings.topic().getBytes(UTF_8);
        this.buffer = new ReplayBuffer(settings.replayBuffer(), topic);
        Endpoint replayAt = settings.replayEndpoint();
        try {
            // The replay socket goes first, so that the live one cannot stray onto its port.
            this.replay = replayAt == null
                    ? null
                    : zmq.loop()
                            .call(() -> new ReplayServer(
                                    zmq, replayAt, settings.autoPort(), settings.replayDialect(), buffer, replays));
            this.live = zmq.loop().call(() -> {
                LivePublisher bound =
                        LivePublisher.bind(zmq, settings.endpoint(), settings.autoPort(), settings.highWaterMark());
                bound.onSubscription(() -> subscribed.complete(null));
                return bound;
            });
        } catch (BindException e) {
            zmq.close();
            throw e;
        }
        this.maxBatchSize = settings.maxBatchSize();
        this.batcher = new RunBatcher(maxBatchSize);
        this.queue = new PublishQueue<>(
                zmq.loop(), settings.queue(), settings.sendInterval(), SHOWN_BATCHES * maxBatchSize, this::sendBatch);
    }

    /** Packs the events on the caller's thread. Returns null if the queue will not take them. */
    @Nullable
    CompletableFuture<Boolean> offer(KvCacheEvent[] events) {
        EventRunPacker packer = sparePacker.getAndSet(null);
        if (packer == null) {
            packer = new EventRunPacker(maxBatchSize);
        }
        List<EventRun> runs = packer.pack(events);
        sparePacker.setRelease(packer);

        Outcome outcome = new Outcome();
        List<Queued> queued = new ArrayList<>(runs.size());
        for (EventRun run : runs) {
            queued.add(new Queued(run, outcome, queued.size() == runs.size() - 1));
        }
        return queue.offer(queued) ? outcome.result : null;
    }

    CompletableFuture<Void> subscribed() {
        return subscribed.copy();
    }

    boolean isRunning() {
        return !queue.isClosed();
    }

    void shutdown() {
        if (zmq.loop().inLoop()) {
            throw new IllegalStateException("shutdown() waits for the sender, so a publish's callback cannot call it");
        }
        synchronized (this) {
            if (isRunning()) {
                queue.close().join();
                zmq.close();
            }
        }
    }

    KvEventStats stats(Map<String, Long> created, long refused) {
        return new KvEventStats(
                created,
                refused,
                sentBatches.get(),
                sentEvents.get(),
                failedEvents.get(),
                replays.requests(),
                queue.depth(),
                queue.capacity(),
                live.endpoint().toString(),
                replay == null ? null : replay.endpoint().toString());
    }

    private int sendBatch(List<Queued> oldest) {
        List<EventRun> runs = new ArrayList<>(oldest.size());
        oldest.forEach(queued -> runs.add(queued.run()));
        RunBatcher.Batch batch = batcher.next(runs, BatchWriter.now());
        long sequence = sentBatches.get();
        boolean sent = live.send(topic, sequence, batch.payload());
        if (!sent && ++attempts < MAX_ATTEMPTS) {
            return 0;
        }
        attempts = 0;
        batcher.advancePast(batch);
        if (sent) {
            sentBatches.incrementAndGet();
            if (replay != null) {
                buffer.add(sequence, batch.payload());
            }
        } else if (batch.splitEvents() > 0) {
            oldest.get(batch.finishedRuns()).outcome().failed = true;
        }
        (sent ? sentEvents : failedEvents).addAndGet(batch.events());
        for (int i = 0; i < batch.finishedRuns(); i++) {
            Queued queued = oldest.get(i);
            queued.outcome().failed |= !sent;
            if (queued.last()) {
                queued.outcome().result.complete(!queued.outcome().failed);
            }
        }
        return batch.finishedRuns();
    }
}
