package dev.kvstream.client.batching;

import dev.kvstream.client.publish.PublisherSettings;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.publish.PublishQueue;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * A bounded queue from any thread to one sender on a loop. The sender is shown the oldest items, and they are removed
 * only once it has dealt with them.
 */
public final class SendQueue<T extends SendQueue.Item> {
    /** What an item counts for against the bounds. */
    public interface Item extends PublishQueue.Item {}

    /** Deals with the first of the items, and returns how many; 0 to be shown them again a little later. */
    @FunctionalInterface
    public interface Sender<T> {
        int send(List<T> oldest);
    }

    private final PublishQueue<T> queue;

    /** The sender is shown up to {@code shownEvents} at a time, or one item if that has more. */
    public SendQueue(EventLoop loop, PublisherSettings settings, int shownEvents, Sender<T> sender) {
        this.queue = new PublishQueue<>(loop, settings.queue(), settings.sendInterval(), shownEvents, sender::send);
    }

    /** Takes all of the items or none, and never blocks. An empty queue takes them whatever their size. */
    public boolean offer(List<T> offered) {
        return queue.offer(offered);
    }

    /** In events. */
    public long depth() {
        return queue.depth();
    }

    public int capacity() {
        return queue.capacity();
    }

    public boolean isClosed() {
        return queue.isClosed();
    }

    /** Refuses further items. The future completes when the rest have been sent. */
    public CompletableFuture<Void> close() {
        return queue.close();
    }
}
