package dev.kvstream.zmq.publish;

import dev.kvstream.zmq.live.QueueLimit;
import dev.kvstream.zmq.loop.EventLoop;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * A bounded queue from any thread to one sender on a loop. The sender is shown the oldest items, and they are removed
 * only once it has dealt with them.
 */
public final class PublishQueue<T extends PublishQueue.Item> {
    /** What an item counts for against the bounds. */
    public interface Item {
        int events();

        long bytes();
    }

    /** Deals with the first of the items, and returns how many; 0 to be shown them again a little later. */
    @FunctionalInterface
    public interface Sender<T> {
        int send(List<T> oldest);
    }

    private static final Duration RETRY = Duration.ofMillis(20);
    private static final int EVENTS_PER_TURN = 1024;

    private final EventLoop loop;
    private final QueueLimit limit;
    private final Duration interval;
    private final int shownEvents;
    private final Sender<T> sender;
    private final CompletableFuture<Void> drained = new CompletableFuture<>();

    private final Deque<T> items = new ArrayDeque<>();
    private long events;
    private long bytes;
    private volatile boolean closed;

    /**
     * The sender is shown up to {@code shownEvents} at a time, or one item if that has more.
     *
     * @param limit in events and in bytes
     * @param interval how long the first item waits for others
     */
    public PublishQueue(EventLoop loop, QueueLimit limit, Duration interval, int shownEvents, Sender<T> sender) {
        this.loop = loop;
        this.limit = limit;
        this.interval = interval;
        this.shownEvents = shownEvents;
        this.sender = sender;
    }

    /** Takes all of the items or none, and never blocks. An empty queue takes them whatever their size. */
    public synchronized boolean offer(List<T> offered) {
        long moreEvents = 0;
        long moreBytes = 0;
        for (T item : offered) {
            moreEvents += item.events();
            moreBytes += item.bytes();
        }
        boolean wasEmpty = items.isEmpty();
        if (closed || (!wasEmpty && (events + moreEvents > limit.messages() || bytes + moreBytes > limit.bytes()))) {
            return false;
        }
        items.addAll(offered);
        events += moreEvents;
        bytes += moreBytes;
        if (wasEmpty && !offered.isEmpty()) {
            loop.execute(interval.isZero() ? this::sendSome : () -> loop.after(interval, this::sendSome));
        }
        return true;
    }

    /** In events. */
    public synchronized long depth() {
        return events;
    }

    public int capacity() {
        return limit.messages();
    }

    public boolean isClosed() {
        return closed;
    }

    /** Refuses further items. The future completes when the rest have been sent. */
    public synchronized CompletableFuture<Void> close() {
        closed = true;
        if (items.isEmpty()) {
            drained.complete(null);
        }
        return drained;
    }

    private void sendSome() {
        for (long turn = 0; turn < EVENTS_PER_TURN; turn += shownEvents) {
            int sent = sender.send(peek());
            if (sent == 0) {
                loop.after(RETRY, this::sendSome);
                return;
            }
            if (!remove(sent)) {
                return;
            }
        }
        loop.execute(this::sendSome);
    }

    private synchronized List<T> peek() {
        List<T> oldest = new ArrayList<>();
        long shown = 0;
        for (T item : items) {
            shown += item.events();
            if (shown > shownEvents && !oldest.isEmpty()) {
                break;
            }
            oldest.add(item);
        }
        return oldest;
    }

    /** Returns whether any are left. */
    private synchronized boolean remove(int count) {
        for (int i = 0; i < count; i++) {
            T item = items.remove();
            events -= item.events();
            bytes -= item.bytes();
        }
        if (closed && items.isEmpty()) {
            drained.complete(null);
        }
        return !items.isEmpty();
    }
}
