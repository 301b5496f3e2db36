package dev.kvstream.zmq.feed;

import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.wire.ReplayReply;
import dev.kvstream.protocol.wire.ReplayRequest;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.AddressGuard;
import dev.kvstream.zmq.socket.Dialer;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import dev.kvstream.zmq.socket.ZmqSocket;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.zeromq.SocketType;

/** A {@link Feed} from a publisher that we dial, with the sockets that it needs. It belongs to the loop. */
public final class DialledFeed implements AutoCloseable {

    private static final int QUEUED_REPLIES = 256;

    private final Zmq zmq;
    private final FeedAddress address;
    private final Feed feed;
    private final ReplayPacer pacer;
    private final @Nullable Replays replays;
    private final LiveSubscription live;
    private final EventLoop.Timer ticker;

    public DialledFeed(
            Zmq zmq, FeedAddress address, AddressGuard guard, FeedStart start, RepairLimits limits, FeedSink sink) {
        this.zmq = zmq;
        this.address = address;
        Endpoint replay = address.replay();
        this.pacer = limits.pacer();
        this.replays = replay == null ? null : new Replays(replay);
        this.feed = new Feed(start, sink, limits.budget(), replays, limits.timeout());
        this.live = new LiveSubscription(zmq, address.live(), guard, address.topic(), feed.counters(), new Live());
        this.ticker = zmq.loop().every(Feed.TICK, this::tick);
    }

    /** Tells the sink now, and not at the next tick, if the feed starts out unverified. */
    public void reportDoubt() {
        feed.reportDoubt();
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

    private void tick() {
        if (replays != null) {
            replays.yieldIfQuiet();
        }
        feed.tick();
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

    /**
     * Each request has a connection of its own, so that no reply to an abandoned one is taken for a new one's. Only one that
     * directly follows a whole answer keeps that answer's connection and turn.
     */
    private final class Replays implements ReplayLink, Dialer.Listener {
        private final Endpoint endpoint;
        private @Nullable Dialer dialer;
        private @Nullable ZmqSocket socket;
        private ReplayPacer.@Nullable Turn turn;
        private long start;
        private boolean active;
        private boolean repeated;
        /** The connection has nothing more to come, and the feed is dealing with its end marker. */
        private boolean reusable;

        Replays(Endpoint endpoint) {
            this.endpoint = endpoint;
        }

        @Override
        public void request(long from, boolean urgent) {
            start = from;
            if (reusable) {
                reusable = false;
                onDialling(requireNonNull(socket));
                feed.onRequestSent();
                return;
            }
            cancel();
            repeated = false;
            turn = pacer.enqueue(urgent, () -> {
                active = true;
                dialer = new Dialer(zmq, endpoint, AddressGuard.ANY, this);
                feed.onRequestSent();
            });
        }

        /** A request that is still queued in the socket, for want of a connection, needs no second. */
        @Override
        public void repeat() {
            if (socket != null && dialer != null && dialer.isConnected()) {
                repeated = true;
                onDialling(socket);
            }
        }

        /** A publisher that is slow to answer keeps its request, and lets the other feeds' go ahead. */
        void yieldIfQuiet() {
            if (dialer != null && !active) {
                endTurn();
            }
            active = false;
        }

        @Override
        public void cancel() {
            if (reusable) {
                return;
            }
            endTurn();
            if (dialer != null) {
                dialer.close();
                dialer = null;
            }
        }

        @Override
        public ZmqSocket newSocket() {
            ZmqSocket opened = new ZmqSocket(zmq, SocketType.DEALER, Limits.MAX_PAYLOAD_BYTES);
            opened.options().setRcvHWM(QUEUED_REPLIES);
            socket = opened;
            return opened;
        }

        @Override
        public void onDialling(ZmqSocket dialled) {
            dialled.send(ReplayRequest.frames(start, address.stream()));
        }

        @Override
        public void onMessage(List<byte[]> frames) {
            active = true;
            ReplayReply reply;
            try {
                reply = ReplayReply.parse(frames);
            } catch (MalformedException e) {
                feed.counters().countBadMessage(String.valueOf(e.getMessage()));
                return;
            }
            if (reply.isEnd()) {
                reusable = !repeated;
                feed.onReplayEnd();
                if (reusable) {
                    reusable = false;
                    cancel();
                }
            } else {
                feed.onReplayed(reply.sequence(), reply.payload());
            }
        }

        @Override
        public void onDisconnected(boolean refused) {
            if (refused) {
                feed.onReplayRefused();
            } else {
                feed.onReplayBroken("the replay socket hung up");
            }
        }

        @Override
        public void onError(String cause) {
            feed.onReplayBroken("the replay socket does not answer: " + cause);
        }

        private void endTurn() {
            if (turn != null) {
                turn.end();
                turn = null;
            }
        }
    }
}
