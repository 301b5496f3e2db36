package dev.kvstream.client.publish;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.EventTypeCounts;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.RemoveAllEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * Publishes an application's KV events over ZMQ, as Mooncake does. Any thread may call it, and none is ever blocked by
 * a publish. The futures complete on the sender's thread, so their callbacks must be quick.
 *
 * <pre>{@code
 * var settings = PublisherSettings.defaults().with(PublisherSettings.ENABLED, true);
 * try (var events = new KvEventSystem(settings)) {
 *     events.store("key", List.of(Replica.memory("tcp://node-a:6000")));
 * }
 * }</pre>
 */
public final class KvEventSystem implements AutoCloseable {
    private final EventTypeCounts created = new EventTypeCounts();
    private final LongAdder refused = new LongAdder();
    private final int queueCapacity;
    private final @Nullable EventSender sender;

    /**
     * Binds its sockets, if the settings switch publishing on.
     *
     * @throws BindException if one cannot be bound
     */
    public KvEventSystem(PublisherSettings settings) {
        this.queueCapacity = settings.queue().messages();
        this.sender = settings.enabled() ? new EventSender(settings) : null;
    }

    /**
     * Queues an event. The future is true once it is sent, and false if the queue is full or the system is not running.
     *
     * @throws MalformedException if the event does not pack to one MessagePack value with its tag
     */
    public CompletableFuture<Boolean> publish(KvCacheEvent event) {
        return publishAll(List.of(event));
    }

    /** As {@link #publish}, for events that are queued together or not at all. */
    public CompletableFuture<Boolean> publishAll(List<? extends KvCacheEvent> events) {
        KvCacheEvent[] own = events.toArray(new KvCacheEvent[0]);
        CompletableFuture<Boolean> result = null;
        try {
            if (sender != null && sender.isRunning()) {
                result = own.length == 0 ? CompletableFuture.completedFuture(true) : sender.offer(own);
            }
        } finally {
            if (result == null) {
                refused.add(own.length);
            }
        }
        if (result == null) {
            return CompletableFuture.completedFuture(false);
        }
        created.addAll(own);
        return result;
    }

    public CompletableFuture<Boolean> store(String key, List<Replica> replicas) {
        return store(key, replicas, StoreEventInfo.NONE);
    }

    public CompletableFuture<Boolean> store(String key, List<Replica> replicas, StoreEventInfo info) {
        return publish(new BlockStoreEvent(key, replicas, info));
    }

    /** Stores many keys, in the map's order, each with its info if {@code infos} has one for it. */
    public CompletableFuture<Boolean> storeAll(Map<String, List<Replica>> replicas, Map<String, StoreEventInfo> infos) {
        List<BlockStoreEvent> events = new ArrayList<>(replicas.size());
        replicas.forEach(
                (key, its) -> events.add(new BlockStoreEvent(key, its, infos.getOrDefault(key, StoreEventInfo.NONE))));
        return publishAll(events);
    }

    /** Gives a key's whole current set of replicas; none means that it is gone. */
    public CompletableFuture<Boolean> update(String key, List<Replica> replicas) {
        return publish(new BlockUpdateEvent(key, replicas));
    }

    public CompletableFuture<Boolean> removeAll() {
        return publish(new RemoveAllEvent());
    }

    /** Completes when the first subscriber has joined. What is sent before then can be had only by replay. */
    public CompletableFuture<Void> firstSubscriber() {
        return sender == null ? new CompletableFuture<>() : sender.subscribed();
    }

    public boolean isRunning() {
        return sender != null && sender.isRunning();
    }

    public KvEventStats stats() {
        return sender == null
                ? new KvEventStats(Map.of(), refused.sum(), 0, 0, 0, 0, 0, queueCapacity, null, null)
                : sender.stats(created.snapshot(), refused.sum());
    }

    /** Sends what is queued, gives subscribers two seconds to take it, and closes the sockets. */
    public void shutdown() {
        if (sender != null) {
            sender.shutdown();
        }
    }

    @Override
    public void close() {
        shutdown();
    }
}
