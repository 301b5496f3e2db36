package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.v1.Subscription;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * One consumer that follows the log, on its connection's event loop. It reads only when the connection has room, so one
 * that stalls costs one or two stretches a partition, and later goes on from the ring or from history. A service that is down is
 * waited for: the position is safe here, and heartbeats go on meanwhile.
 */
public final class Follower {
    private static final Duration RETRY = Duration.ofMillis(200);
    private static final Duration CHECK_INTERVAL = Duration.ofSeconds(1);

    /** Snapshots are few at a time, and each holds a copy of the state in its partition. */
    private static final Duration SNAPSHOT_STALL_LIMIT = Duration.ofMinutes(1);

    private final Reads reads;
    private final Query query;
    private final FollowSink sink;
    private final FollowerLoop loop = new FollowerLoop(this::fail);
    private final Progress progress;
    private final @Nullable Sampler sampler;
    private final List<Reader> readers = new ArrayList<>();
    private final Set<Integer> unavailable = new TreeSet<>();
    private final long startNanos = TimeUnit.MILLISECONDS.toNanos(System.currentTimeMillis());
    private volatile boolean inSnapshot;
    private @Nullable SnapshotFeed snapshot;
    private boolean opened;
    private boolean readingSnapshot;
    private long snapshotReadNanos;
    private volatile boolean stalled;

    Follower(Reads reads, Query query, FollowSink sink) {
        this.reads = reads;
        this.query = query;
        this.sink = sink;
        this.progress = new Progress(query);
        this.sampler = query.request.hasSample() ? new Sampler(query.request.getSample()) : null;
    }

    void start() {
        if (!query.request.getSubscriberId().isEmpty()) {
            loop.then(() -> reads.subscribe(query), this::startAsSubscriber);
        } else if (query.from.snapshot()) {
            inSnapshot = true;
            loop.then(() -> reads.openSnapshot(query), feed -> {
                snapshot = feed;
                loop.every(SNAPSHOT_STALL_LIMIT.dividedBy(4), this::requireSnapshotProgress);
                readSnapshot(feed);
            });
        } else {
            loop.then(() -> reads.starts.resolveOnTrust(query), starts -> {
                unavailable.addAll(starts.unavailable());
                startLanes(starts.answers(), null);
                starts.unavailable().forEach(this::startLater);
            });
        }
    }

    /** Reads on, if the connection has room. */
    public void resume() {
        if (loop.hasEnded() || !opened) {
            return;
        }
        stalled = !sink.isReady();
        if (!stalled && snapshot != null) {
            readSnapshot(snapshot);
        } else if (!stalled) {
            readers.forEach(Reader::read);
        }
    }

    /** The connection has ended. */
    public void close() {
        loop.end();
        Optional.ofNullable(snapshot).ifPresent(SnapshotFeed::close);
        reads.ended(this);
    }

    boolean isStalled() {
        return stalled;
    }

    boolean isInSnapshot() {
        return inSnapshot;
    }

    void fail(Throwable failure) {
        close();
        sink.fail(failure);
    }

    private void startAsSubscriber(Reads.Subscriber subscriber) {
        Subscription subscription = subscriber.subscribed().getSubscription();
        startLanes(Map.of(subscriber.subscribed().getPartition(), subscriber.start()), subscription);
        holdLater(subscription.getId());
    }

    /** This is how a follower learns that it has been fenced, on whichever gateway the newer one is. */
    private void holdLater(long id) {
        loop.after(
                CHECK_INTERVAL,
                () -> loop.then(
                        () -> reads.subscribers.hold(query.caller, id), held -> holdLater(id), down -> holdLater(id)));
    }

    private void startLanes(Map<Integer, ResolveResponse> starts, @Nullable Subscription subscription) {
        List<Item> manifests = new ArrayList<>();
        starts.forEach((partition, start) -> {
            Lane lane = new Lane(partition, progress, sampler);
            manifests.addAll(lane.start(start));
            readers.add(new Reader(lane));
        });
        // A cursor comes only with the last manifest, so that a consumer that is cut off before it is still late.
        open(manifests.isEmpty() ? progress.cursor() : "", subscription);
        sendAtCursor(manifests);
        resume();
    }

    /** What was latest when the follow began is found by the time, once the partition is back. */
    private void startLater(int partition) {
        From from = query.from.start().hasLatest() ? From.at(startNanos) : query.from;
        loop.after(
                RETRY,
                () -> loop.then(
                        () -> reads.starts.resolve(query, from, partition, List.of()),
                        start -> startLanes(Map.of(partition, start), null),
                        down -> startLater(partition)));
    }

    private void open(String cursor, @Nullable Subscription subscription) {
        if (opened) {
            return;
        }
        opened = true;
        sink.open(cursor, subscription);
        loop.every(reads.heartbeatInterval(), () -> {
            if (sink.isReady()) {
                sink.heartbeat(snapshot == null ? progress.cursor() : "", List.copyOf(unavailable));
            }
        });
        if (query.caller.expiresMs() != Long.MAX_VALUE) {
            loop.every(CHECK_INTERVAL, query.caller::requireUnexpired);
        }
    }

    private void readSnapshot(SnapshotFeed feed) {
        if (readingSnapshot) {
            return;
        }
        readingSnapshot = true;
        loop.then(feed::next, items -> {
            snapshotReadNanos = System.nanoTime();
            open("", null);
            send(items.stream().map(item -> new Delivery(item, "")).toList(), "");
            readingSnapshot = false; // only now, since a write can call resume before it returns
            if (feed.hasEnded()) {
                snapshot = null;
                inSnapshot = false;
                feed.ends().forEach((partition, end) -> progress.moveTo(partition, end.getAfter()));
                sendAtCursor(List.of(feed.bookmark()));
                finishOr(() -> startLanes(feed.ends(), null));
            } else {
                resume();
            }
        });
    }

    private void requireSnapshotProgress() {
        if (inSnapshot && stalled && System.nanoTime() - snapshotReadNanos > SNAPSHOT_STALL_LIMIT.toNanos()) {
            throw new RefusedException(
                    ErrorCode.DEADLINE_EXCEEDED, "The snapshot was not read for a minute; start it again");
        }
    }

    private void sendAtCursor(List<Item> items) {
        String cursor = progress.cursor();
        send(
                IntStream.range(0, items.size())
                        .mapToObj(i -> new Delivery(items.get(i), i == items.size() - 1 ? cursor : ""))
                        .toList(),
                cursor);
    }

    private void send(List<Delivery> deliveries, String cursor) {
        if (!deliveries.isEmpty()) {
            sink.send(deliveries, cursor);
            reads.delivered(deliveries.size());
        }
    }

    private void finishOr(Runnable next) {
        if (progress.isFinished()) {
            close();
            sink.complete();
        } else {
            next.run();
        }
    }

    /** Reads one partition. */
    private final class Reader {
        private final Lane lane;
        private boolean atHead;
        private boolean reading;

        /** Fetched while the stretch before it was sent. */
        private @Nullable CompletableFuture<Stretch> ahead;

        Reader(Lane lane) {
            this.lane = lane;
        }

        void read() {
            if (!reading) {
                reading = true;
                loop.then(this::next, this::deliver, down -> {
                    unavailable.add(lane.partition);
                    loop.after(RETRY, this::rest);
                });
            }
        }

        private CompletableFuture<Stretch> next() {
            CompletableFuture<Stretch> next = ahead == null ? reads.next(lane, atHead) : ahead;
            ahead = null;
            return next;
        }

        private void deliver(Stretch stretch) {
            unavailable.remove(lane.partition);
            atHead = stretch.reachesHead();
            List<Delivery> deliveries = lane.advance(stretch);
            if (!atHead && !progress.isFinished() && reads.hasFewFollowers()) {
                ahead = reads.next(lane, false);
            }
            if (!deliveries.isEmpty()) {
                Delivery last = deliveries.get(deliveries.size() - 1);
                send(deliveries, last.cursor());
            }
            finishOr(this::rest);
        }

        private void rest() {
            reading = false;
            resume();
        }
    }
}
