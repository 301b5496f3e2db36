package dev.kvstream.zmq.feed;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.wire.ReplayReply;
import dev.kvstream.protocol.wire.ReplayRequest;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.Dialer;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import dev.kvstream.zmq.socket.ZmqSocket;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.zeromq.SocketType;

/** A {@link Feed} from a publisher that we dial, with the sockets that it needs. It belongs to the loop. */
public final class DialledFeed implements AutoCloseable {
    private static final Duration TICK = Duration.ofMillis(250);
    private static final int QUEUED_REPLIES = 256;

    private final Zmq zmq;
    private final FeedAddress address;
    private final Feed feed;
    private final LiveSubscription live;
    private final EventLoop.Timer ticker;

    public DialledFeed(Zmq zmq, FeedAddress address, FeedStart start, HoldBudget budget, FeedSink sink) {
        this.zmq = zmq;
        this.address = address;
        Endpoint replay = address.replay();
        this.feed = new Feed(start, sink, budget, replay == null ? null : new Replays(replay), System::nanoTime);
        this.live = new LiveSubscription(zmq, address.live(), address.topic(), feed.counters(), new Live());
        this.ticker = zmq.loop().every(TICK, feed::tick);
    }

    public FeedCounters counters() {
        return feed.counters();
    }

    public boolean isConnected() {
        return live.isConnected();
    }

    public boolean wasEverConnected() {
        return live.wasEverConnected();
    }

    public boolean isRepairing() {
        return feed.isRepairing();
    }

    @Override
    public void close() {
        ticker.cancel();
        live.close();
        feed.close();
    }

    private final class Live implements LiveSubscription.Listener {
        @Override
        public void onBatch(long sequence, KvBatch batch) {
            feed.onLive(sequence, batch);
        }

        @Override
        public void onConnected() {
            feed.onConnected();
        }

        @Override
        public void onDisconnected() {
            feed.onDisconnected();
        }
    }

    /** Each request has a connection of its own, so that no reply to an abandoned one is taken for a new one's. */
    private final class Replays implements ReplayLink, Dialer.Listener {
        private final Endpoint endpoint;
        private @Nullable Dialer dialer;
        private long start;

        Replays(Endpoint endpoint) {
            this.endpoint = endpoint;
        }

        @Override
        public void request(long from) {
            cancel();
            start = from;
            dialer = new Dialer(zmq, endpoint, this);
        }

        @Override
        public void cancel() {
            if (dialer != null) {
                dialer.close();
                dialer = null;
            }
        }

        @Override
        public ZmqSocket newSocket() {
            ZmqSocket socket = new ZmqSocket(zmq, SocketType.DEALER, Limits.MAX_PAYLOAD_BYTES);
            socket.options().setRcvHWM(QUEUED_REPLIES);
            return socket;
        }

        @Override
        public void onDialling(ZmqSocket socket) {
            socket.send(ReplayRequest.frames(start, address.stream()));
        }

        @Override
        public void onMessage(List<byte[]> frames) {
            ReplayReply reply;
            try {
                reply = ReplayReply.parse(frames);
            } catch (MalformedException e) {
                feed.counters().countBadMessage(String.valueOf(e.getMessage()));
                return;
            }
            if (reply.isEnd()) {
                feed.onReplayEnd();
            } else {
                feed.onReplayed(reply.sequence(), reply.payload());
            }
        }

        @Override
        public void onDisconnected(boolean refused) {
            if (refused) {
                feed.onReplayRefused();
            } else {
                feed.onReplayFailure("the replay socket hung up");
            }
        }
    }
}
