package dev.kvstream.client.subscribe;

import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.zmq.feed.DialledFeed;
import dev.kvstream.zmq.feed.FeedAddress;
import dev.kvstream.zmq.feed.FeedSink;
import dev.kvstream.zmq.feed.FeedStart;
import dev.kvstream.zmq.feed.RepairLimits;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.AddressGuard;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Joins a publisher's live and replay sockets behind one callback, which gets every batch once and in order, or a
 * {@link Delivery.Gap}. The publisher may be kvstream or an engine. The callback runs on the subscriber's own thread;
 * what a slow one misses live is fetched by replay.
 *
 * <pre>{@code
 * var subscriber = GapFreeSubscriber.to("tcp://kvstream:19997")
 *         .replay("tcp://kvstream:19998")
 *         .stream("engine-0")
 *         .start(delivery -> System.out.println(delivery));
 * }</pre>
 */
public final class GapFreeSubscriber implements AutoCloseable {
    private static final long HOLD_BYTES = 64 << 20;
    /** How long a replay socket may be silent before the missing batches are given up. */
    private static final Duration REPAIR_TIMEOUT = Duration.ofSeconds(6);

    private final Zmq zmq;
    private final CompletableFuture<Void> ended = new CompletableFuture<>();
    private final AtomicBoolean closed = new AtomicBoolean();

    private GapFreeSubscriber(FeedAddress address, FeedStart start, Consumer<Delivery> callback) {
        this.zmq = new Zmq(new EventLoop("kv-event-subscriber", this::fail));
        FeedSink sink = new FeedSink() {
            @Override
            public void onBatch(long sequence, KvBatch batch) {
                deliver(new Delivery.Batch(sequence, batch));
            }

            @Override
            public void onGap(long firstSequence, long lastSequence, String cause) {
                deliver(new Delivery.Gap(firstSequence, lastSequence, cause));
            }

            @Override
            public void onRestart() {
                deliver(new Delivery.Restart());
            }

            private void deliver(Delivery delivery) {
                if (!closed.get()) {
                    callback.accept(delivery);
                }
            }
        };
        zmq.loop()
                .call(() -> new DialledFeed(
                        zmq,
                        address,
                        AddressGuard.ANY,
                        start,
                        RepairLimits.of(zmq.loop(), HOLD_BYTES, REPAIR_TIMEOUT),
                        sink));
    }

    public static Builder to(String liveEndpoint) {
        return new Builder(Endpoint.parseRemote("endpoint", liveEndpoint));
    }

    /** Completes when the subscriber has stopped: normally after a close, and with the cause if the callback threw. */
    public CompletableFuture<Void> ended() {
        return ended.copy();
    }

    /** No delivery starts after this call. It may be made from the callback. */
    @Override
    public void close() {
        if (closed.getAndSet(true)) {
            return;
        }
        Runnable stop = () -> {
            zmq.close();
            ended.complete(null);
        };
        if (zmq.loop().inLoop()) {
            new Thread(stop, "kv-event-subscriber-close").start();
        } else {
            stop.run();
        }
    }

    /** Going on after a batch that the callback did not take would be a silent gap. */
    private void fail(Throwable failure) {
        ended.completeExceptionally(failure);
        close();
    }

    /** Says what to follow, and from where. */
    public static final class Builder {
        private final Endpoint live;
        private @Nullable Endpoint replay;
        private @Nullable String topic;
        private @Nullable String stream;
        private FeedStart start = FeedStart.EARLIEST;

        private Builder(Endpoint live) {
            this.live = live;
        }

        /** Without it, whatever is missed live is a gap. */
        public Builder replay(String endpoint) {
            replay = Endpoint.parseRemote("replay", endpoint);
            return this;
        }

        /** One of the streams on kvstream's main sockets. Its name is its topic unless {@link #topic} gives another. */
        public Builder stream(String name) {
            stream = Names.checkStream(name);
            return this;
        }

        /** Takes exactly this topic. With neither topic nor stream, the socket must carry one run of numbers. */
        public Builder topic(String name) {
            topic = name;
            return this;
        }

        /** Starts at that batch, rather than at the publisher's first. */
        public Builder fromSequence(long sequence) {
            start = FeedStart.at(sequence);
            return this;
        }

        /** Starts at the first live batch. */
        public Builder fromLatest() {
            start = FeedStart.LATEST;
            return this;
        }

        public GapFreeSubscriber start(Consumer<Delivery> callback) {
            return new GapFreeSubscriber(
                    new FeedAddress(live, replay, topic == null ? stream : topic, stream), start, callback);
        }
    }
}
