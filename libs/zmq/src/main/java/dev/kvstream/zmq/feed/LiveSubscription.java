package dev.kvstream.zmq.feed;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.zmq.socket.AddressGuard;
import dev.kvstream.zmq.socket.Dialer;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import dev.kvstream.zmq.socket.ZmqSocket;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Keeps a connection to a publisher's live socket, and reads its batches. It belongs to the loop. */
public final class LiveSubscription implements AutoCloseable {
    /** Takes the batches in the order of their arrival, whatever their numbers are. */
    @FunctionalInterface
    public interface Listener {
        void onBatch(long sequence, KvBatch batch);

        default void onConnected() {}

        default void onDisconnected() {}
    }

    private final Zmq zmq;
    private final byte @Nullable [] topic;
    private final FeedCounters counters;
    private final Listener listener;
    private final Dialer dialer;
    private boolean connected;
    private boolean everConnected;

    /** A null topic takes every topic. Bad messages and connection errors are recorded in the counters. */
    public LiveSubscription(
            Zmq zmq,
            Endpoint endpoint,
            AddressGuard guard,
            @Nullable String topic,
            FeedCounters counters,
            Listener listener) {
        this.zmq = zmq;
        this.topic = topic == null ? null : topic.getBytes(UTF_8);
        this.counters = counters;
        this.listener = listener;
        this.dialer = new Dialer(zmq, endpoint, guard, new Connection());
    }

    public boolean isConnected() {
        return connected;
    }

    public boolean wasEverConnected() {
        return everConnected;
    }

    @Override
    public void close() {
        dialer.close();
    }

    private final class Connection implements Dialer.Listener {
        @Override
        public ZmqSocket newSocket() {
            return LiveMessage.newSubscriber(zmq, topic);
        }

        @Override
        public void onConnected() {
            connected = true;
            everConnected = true;
            counters.connectionError = null;
            listener.onConnected();
        }

        @Override
        public void onMessage(List<byte[]> frames) {
            if (LiveMessage.isWanted(frames, topic)) {
                LiveMessage.read(frames, counters, listener::onBatch);
            }
        }

        @Override
        public void onDisconnected(boolean refused) {
            connected = false;
            if (refused) {
                counters.countBadMessage("the publisher sent a frame over 16 MiB, or broke the protocol");
            }
            listener.onDisconnected();
        }

        @Override
        public void onError(String cause) {
            counters.connectionError = cause;
        }
    }
}
