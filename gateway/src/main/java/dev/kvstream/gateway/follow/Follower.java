package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.v1.Subscription;
import dev.kvstream.gateway.memory.ResponseMemory;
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
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * One consumer that follows the log, on its connection's event loop. It reads only when the connection has room, so one
 * that stalls costs one or two pages a partition, and later goes on from the ring or from history. A service that is down is
 * waited for: the position is safe here, and heartbeats go on meanwhile.
 */
public final class Follower {
    private static final Duration RETRY = Duration.ofMillis(200);
    private static final Duration ROOM_RETRY = Duration.ofMillis(20);
    private static final Duration CHECK_INTERVAL = Duration.ofSeconds(1);

    /** Snapshots are few at a time, and each holds a copy of the state in its partition. */
    private static final Duration SNAPSHOT_STALL_LIMIT = Duration.ofMinutes(1);

    private final FollowService service;
    private final Query query;
    private final FollowSink sink;
    private final FollowerLoop loop = new FollowerLoop(this::fail);
    private final ReadProgress progress;
    private final ResponseMemory.FetchedPages fetched;
    private final @Nullable Sampler sampler;
    private final List<Fetcher> fetchers = new ArrayList<>();
    private final Set<Integer> unavailable = new TreeSet<>();

    private volatile boolean inSnapshot;
    private @Nullable SnapshotFeed snapshot;
    private long requestBytes;
    private boolean opened;
    private boolean readingSnapshot;
    private long snapshotReadNanos;
    private volatile boolean stalled;

    Follower(FollowService service, Query query, FollowSink sink) {
        this.service = service;
        this.query = query;
        this.sink = sink;
        this.fetched = service.memory.openFetchedPages();
        this.progress = new ReadProgress(query);
        this.sampler = query.request.hasSample() ? new Sampler(query.request.getSample()) : null;
    }

    void start() {
        try {
            service.largeRequests.take(FollowService.countedBytes(query));
            requestBytes = FollowService.countedBytes(query);
        } catch (RefusedException e) {
            fail(e);
            return;
        }
        if (!query.request.getSubscriberId().isEmpty()) {
            loop.then(() -> service.subscribe(query), this::startAsSubscriber);
        } else if (query.from.snapshot()) {
            inSnapshot = true;
            loop.then(() -> service.openSnapshot(query), feed -> {
                snapshot = feed;
                loop.every(SNAPSHOT_STALL_LIMIT.dividedBy(4), this::requireSnapshotProgress);
                readSnapshot(feed);
            });
        } else {
            loop.then(() -> service.starts.resolveOnTrust(query), starts -> {
                unavailable.addAll(starts.unavailable());
                starts.unavailable().forEach(progress::postpone);
                startReaders(starts.answers(), null);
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
            fetchers.forEach(Fetcher::read);
        }
    }

    /** The connection has ended. */
    public void close() {
        loop.end();
        fetched.close();
        service.largeRequests.release(requestBytes);
        requestBytes = 0;
        Optional.ofNullable(snapshot).ifPresent(SnapshotFeed::close);
        service.ended(this);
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

    private void startAsSubscriber(FollowService.Subscriber subscriber) {
        Subscription subscription = subscriber.subscribed().getSubscription();
        startReaders(Map.of(subscriber.subscribed().getPartition(), subscriber.start()), subscription);
        holdLater(subscription.getId());
    }

    /** This is how a follower learns that it has been fenced, on whichever gateway the newer one is. */
    private void holdLater(long id) {
        loop.after(
                CHECK_INTERVAL,
                () -> loop.then(
                        () -> service.subscribers.hold(query.caller, id),
                        held -> holdLater(id),
                        down -> holdLater(id)));
    }

    private void startReaders(Map<Integer, ResolveResponse> starts, @Nullable Subscription subscription) {
        List<Item> manifests = new ArrayList<>();
        starts.forEach((partition, start) -> {
            PartitionReader reader =
                    new PartitionReader(partition, progress, sampler, service::trackedStreamsPerReader);
            manifests.addAll(reader.start(start));
            fetchers.add(new Fetcher(reader));
        });
        // Only the last manifest has a cursor, so a consumer that is cut off earlier is sent the manifests again.
        open(manifests.isEmpty() ? progress.cursor() : "", subscription);
        sendAtCursor(manifests);
        resume();
    }

    /** Once the partition is back, a follow from latest starts at the time when the follow began. */
    private void startLater(int partition) {
        StartPosition from = progress.postponedStart();
        loop.after(
                RETRY,
                () -> loop.then(
                        () -> service.starts.resolve(query, from, partition, List.of()),
                        start -> startReaders(Map.of(partition, start), null),
                        down -> startLater(partition)));
    }

    private void open(String cursor, @Nullable Subscription subscription) {
        if (opened) {
            return;
        }
        opened = true;
        sink.open(cursor, subscription);
        loop.every(service.heartbeatInterval(), () -> {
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
            readingSnapshot = false; // This comes after the write, which can call resume before it returns.
            if (feed.hasEnded()) {
                snapshot = null;
                inSnapshot = false;
                feed.ends().forEach((partition, end) -> progress.moveTo(partition, end.getAfter()));
                sendAtCursor(List.of(feed.bookmark()));
                finishOr(() -> startReaders(feed.ends(), null));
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
            service.delivered(deliveries.size());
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

    /** Fetches one partition's pages, and sends what its reader picks from them. */
    private final class Fetcher {
        private final PartitionReader reader;
        private boolean atHead;
        private boolean reading;
        private long readsAhead;
        private long aheadBytes;

        /** The next page, which is fetched while the current one is sent. */
        private @Nullable CompletableFuture<LogPage> ahead;

        Fetcher(PartitionReader reader) {
            this.reader = reader;
        }

        void read() {
            if (!reading) {
                reading = true;
                loop.then(this::next, this::deliverWhenRoom, down -> {
                    unavailable.add(reader.partition);
                    loop.after(RETRY, this::endRead);
                });
            }
        }

        private CompletableFuture<LogPage> next() {
            CompletableFuture<LogPage> next = ahead == null ? service.next(reader, atHead) : ahead;
            ahead = null;
            fetched.remove(aheadBytes);
            aheadBytes = 0;
            return next.thenApply(page -> {
                fetched.add(page.bytes());
                return page;
            });
        }

        private void deliverWhenRoom(LogPage page) {
            if (page.bytes() > ResponseMemory.UNCOUNTED_BYTES && !service.memory.hasRoomToWrite()) {
                loop.after(ROOM_RETRY, () -> deliverWhenRoom(page));
            } else {
                fetched.remove(page.bytes());
                deliver(page);
            }
        }

        /** A page that is not wanted as soon as it arrives is dropped if it has a large record, or if there is no room. */
        private void readAhead() {
            CompletableFuture<LogPage> next = service.next(reader, false);
            ahead = next;
            long number = ++readsAhead;
            loop.then(() -> next.handle((page, failure) -> page == null ? 0 : page.bytes()), bytes -> {
                if (ahead == null || number != readsAhead) {
                    return;
                }
                if (bytes <= Page.MAX_BYTES && fetched.tryAddAhead(bytes)) {
                    aheadBytes = bytes;
                } else {
                    ahead = null;
                }
            });
        }

        private void deliver(LogPage page) {
            unavailable.remove(reader.partition);
            atHead = page.reachesHead();
            List<Delivery> deliveries = reader.advance(page);
            if (!atHead && !progress.isFinished() && service.hasFewFollowers() && service.memory.hasRoomToReadAhead()) {
                readAhead();
            }
            if (!deliveries.isEmpty()) {
                Delivery last = deliveries.get(deliveries.size() - 1);
                send(deliveries, last.cursor());
            }
            finishOr(this::endRead);
        }

        private void endRead() {
            reading = false;
            resume();
        }
    }
}
