package dev.kvstream.zmq.replay;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.wire.ReplayDialect;
import dev.kvstream.protocol.wire.ReplayRequest;
import dev.kvstream.zmq.loop.EventLoop;
import dev.kvstream.zmq.socket.BindException;
import dev.kvstream.zmq.socket.Endpoint;
import dev.kvstream.zmq.socket.Zmq;
import dev.kvstream.zmq.socket.ZmqSocket;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.zeromq.SocketType;

/**
 * A ROUTER that replays with flow control: a reader's next page is fetched no sooner than it has started on the last, so a slow
 * one gets everything, costs at most two pages, and delays nobody.
 */
public final class ReplayServer implements AutoCloseable {
    private static final int MAX_REQUEST_FRAME_BYTES = 1024;
    private static final int QUEUED_MESSAGES = 128;
    private static final int MAX_ACTIVE = 128;
    private static final int MAX_WAITING = 4096;
    private static final int MAX_REQUESTS_PER_READER = 16;
    private static final Duration RETRY = Duration.ofMillis(250);
    private static final Duration BRISK = Duration.ofMillis(20);
    /** A replay that makes no progress for this long is given up, without an end marker. */
    private static final Duration STALL_LIMIT = Duration.ofMinutes(10);

    private final EventLoop loop;
    private final ZmqSocket socket;
    private final Endpoint endpoint;
    private final ReplayDialect dialect;
    private final ReplayLog log;
    private final ReplayCounters counters;
    private final EventLoop.Timer retryTimer;
    private final Map<String, Reader> readers = new HashMap<>();
    private final Set<Reader> active = new LinkedHashSet<>();
    private final Queue<Reader> waiting = new ArrayDeque<>();

    /** Listens, or throws {@link BindException}. */
    public ReplayServer(
            Zmq zmq,
            Endpoint address,
            boolean autoPort,
            ReplayDialect dialect,
            ReplayLog log,
            ReplayCounters counters) {
        this.loop = zmq.loop();
        this.dialect = dialect;
        this.log = log;
        this.counters = counters;
        this.socket = new ZmqSocket(zmq, SocketType.ROUTER, MAX_REQUEST_FRAME_BYTES);
        socket.options().setRouterMandatory(true);
        socket.options().setRouterHandover(true);
        socket.options().setSndHWM(QUEUED_MESSAGES);
        socket.onMessage(this::onRequest);
        socket.onActivity(() -> List.copyOf(active).forEach(Reader::pump));
        this.endpoint = socket.bind(address, autoPort);
        this.retryTimer = loop.every(RETRY, () -> List.copyOf(active).forEach(Reader::retry));
    }

    /** The real address. */
    public Endpoint endpoint() {
        return endpoint;
    }

    @Override
    public void close() {
        retryTimer.cancel();
        socket.close();
        active.forEach(Reader::closePages);
        counters.active.add(-active.size());
        active.clear();
    }

    private void onRequest(List<byte[]> frames) {
        ReplayRequest request;
        try {
            request = ReplayRequest.parse(frames.subList(1, frames.size()));
        } catch (MalformedException e) {
            counters.badRequests.increment();
            return;
        }
        String name = HexFormat.of().formatHex(frames.get(0));
        Reader reader = readers.get(name);
        if (reader == null ? waiting.size() >= MAX_WAITING : reader.requests.size() >= MAX_REQUESTS_PER_READER) {
            counters.badRequests.increment();
            return;
        }
        if (reader == null) {
            reader = new Reader(name, frames.get(0));
            readers.put(name, reader);
            waiting.add(reader);
        }
        counters.requests.increment();
        reader.requests.add(request);
        admit();
    }

    private void admit() {
        while (active.size() < MAX_ACTIVE && !waiting.isEmpty()) {
            Reader reader = waiting.remove();
            active.add(reader);
            counters.active.increment();
            reader.progressNanos = System.nanoTime();
            loop.execute(reader::pump);
        }
    }

    /** One peer, whose requests are answered in turn. */
    private final class Reader {
        private final String name;
        private final byte[] routingId;
        private final Queue<ReplayRequest> requests = new ArrayDeque<>();
        private final Queue<List<byte[]>> outbox = new ArrayDeque<>();
        private ReplayLog.@Nullable Pages pages;
        private boolean fetching;
        private boolean failed;
        private boolean lookingAgain;
        private long progressNanos;
        private int lastPageMessages;

        Reader(String name, byte[] routingId) {
            this.name = name;
            this.routingId = routingId;
        }

        void pump() {
            if (!active.contains(this)) {
                return;
            }
            if (!fetching && pages != null && pages.allowsReadAhead() && outbox.size() <= lastPageMessages) {
                fetchIfDue();
            }
            ZmqSocket.Sent sent = sendOutbox();
            if (sent == ZmqSocket.Sent.WOULD_BLOCK) {
                lookAgainSoon();
            } else if (sent == ZmqSocket.Sent.NO_ROUTE || requests.isEmpty()) {
                finish();
            } else {
                fetchIfDue();
            }
        }

        void retry() {
            if (System.nanoTime() - progressNanos > STALL_LIMIT.toNanos()) {
                finish();
            } else {
                failed = false;
                pump();
            }
        }

        /** Sends as much as the socket takes, and returns what became of the last message. */
        private ZmqSocket.Sent sendOutbox() {
            int before = outbox.size();
            ZmqSocket.Sent sent = ZmqSocket.Sent.QUEUED;
            while (sent == ZmqSocket.Sent.QUEUED && !outbox.isEmpty()) {
                sent = socket.sendTo(routingId, outbox.element());
                if (sent == ZmqSocket.Sent.QUEUED) {
                    outbox.remove();
                }
            }
            if (outbox.size() < before) {
                progressNanos = System.nanoTime();
            }
            return sent;
        }

        /** The signal that a queue has room can be used up by the very send that found it full. */
        private void lookAgainSoon() {
            if (!lookingAgain && System.nanoTime() - progressNanos < BRISK.toNanos()) {
                lookingAgain = true;
                loop.after(Duration.ofMillis(1), () -> {
                    lookingAgain = false;
                    pump();
                });
            }
        }

        private void fetchIfDue() {
            if (fetching || failed) {
                return;
            }
            ReplayRequest request = requests.element();
            if (pages == null) {
                pages = log.open(request.stream(), request.start());
            }
            fetching = true;
            var unused = pages.next()
                    .whenCompleteAsync(
                            (batches, failure) -> {
                                fetching = false;
                                failed = failure != null;
                                if (!failed) {
                                    enqueue(request, batches);
                                    pump();
                                }
                            },
                            loop);
        }

        private void enqueue(ReplayRequest request, List<ReplayBatch> batches) {
            lastPageMessages = batches.size();
            for (ReplayBatch batch : batches) {
                outbox.add(request.batch(dialect, batch.topic(), batch.sequence(), batch.payload()));
            }
            if (batches.isEmpty()) {
                outbox.add(request.end(dialect));
                requests.remove();
                closePages();
            }
        }

        void closePages() {
            if (pages != null) {
                pages.close();
                pages = null;
            }
        }

        private void finish() {
            if (active.remove(this)) {
                closePages();
                readers.remove(name);
                counters.active.decrement();
                admit();
            }
        }
    }
}
