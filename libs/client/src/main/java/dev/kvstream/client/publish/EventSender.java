package dev.kvstream.client.publish;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.client.batching.PackedEvent;
import dev.kvstream.client.batching.SendQueue;
import dev.kvstream.zmq.live.LivePublisher;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.replay.ReplayBatch;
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
import org.jspecify.annotations.Nullable;

/** The running half of a {@link KvEventSystem}: its thread, its queue and its sockets. */
final class EventSender {
    private static final int MAX_ATTEMPTS = 3;

    /** An event in the queue; the last of a call's events carries its result. */
    private record Queued(PackedEvent event, Outcome outcome, boolean last) implements SendQueue.Item {
        @Override
        public int events() {
            return 1;
        }

        @Override
        public long bytes() {
            return event.size();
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
    private final SendQueue<Queued> queue;
    private int attempts;

    EventSender(PublisherSettings settings) {
        this.topic = settings.topic().getBytes(UTF_8);
        this.buffer = new ReplayBuffer(settings.replayBuffer());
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
        this.queue = new SendQueue<>(zmq.loop(), settings, settings.maxBatchSize(), this::sendBatch);
    }

    /** Returns null if the queue will not take them. */
    @Nullable
    CompletableFuture<Boolean> offer(List<PackedEvent> events) {
        Outcome outcome = new Outcome();
        List<Queued> queued = new ArrayList<>(events.size());
        for (PackedEvent event : events) {
            queued.add(new Queued(event, outcome, queued.size() == events.size() - 1));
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
        List<PackedEvent> events = new ArrayList<>(oldest.size());
        oldest.forEach(queued -> events.add(queued.event()));
        int count = PackedEvent.countNextBatch(events, events.size());
        byte[] payload = PackedEvent.toBatch(events.subList(0, count)).payload();
        long sequence = sentBatches.get();
        boolean sent = live.send(topic, sequence, payload);
        if (!sent && ++attempts < MAX_ATTEMPTS) {
            return 0;
        }
        attempts = 0;
        if (sent) {
            sentBatches.incrementAndGet();
            if (replay != null) {
                buffer.add(new ReplayBatch(topic, sequence, payload));
            }
        }
        (sent ? sentEvents : failedEvents).addAndGet(count);
        for (Queued queued : oldest.subList(0, count)) {
            queued.outcome().failed |= !sent;
            if (queued.last()) {
                queued.outcome().result.complete(!queued.outcome().failed);
            }
        }
        return count;
    }
}
