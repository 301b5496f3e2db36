package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.api.internal.Subscribed;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.memory.Quota;
import dev.kvstream.gateway.memory.ResponseMemory;
import dev.kvstream.gateway.subscriber.SubscriberService;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;

/** Starts follows for every transport, and bounds how many there are. */
@Singleton
public final class FollowService {

    private static final int MAX_SNAPSHOTS = 16;

    /** With at most this many followers, each catches up in larger pages, and reads one ahead. */
    private static final int FEW_FOLLOWERS = 64;

    /** A request of up to this size is not counted. Every request over HTTP is that small. */
    private static final int UNCOUNTED_REQUEST_BYTES = 8 << 10;

    /** How many streams' sequences the followers remember together, to say where an expired range starts. */
    private static final int TRACKED_STREAMS = 1 << 18;

    /** A subscription, and where it goes on. */
    record Subscriber(Subscribed subscribed, ResolveResponse start) {}

    final StartPositionResolver starts;
    final SubscriberService subscribers;
    final ResponseMemory memory;
    final Quota largeRequests = Quota.ofBytes(8 << 20, "reads with long lists of names");

    private final Backend backend;
    private final GatewayConfig config;
    private final List<LiveWindow> windows;
    private final Set<Follower> followers = ConcurrentHashMap.newKeySet();
    private final LongAdder delivered = new LongAdder();

    FollowService(
            Backend backend,
            GatewayConfig config,
            StartPositionResolver starts,
            SubscriberService subscribers,
            ResponseMemory memory) {
        this.memory = memory;
        this.backend = backend;
        this.config = config;
        this.starts = starts;
        this.subscribers = subscribers;
        this.windows = backend.partitions().stream()
                .map(partition -> new LiveWindow(request -> read(partition, request)))
                .toList();
    }

    /** Call on the connection's event loop. Whatever goes wrong, now or later, goes to the sink. */
    public Follower follow(Query query, FollowSink sink) {
        Follower follower = new Follower(this, query, sink);
        if (followers.size() >= config.maxFollowers()) {
            follower.fail(new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED,
                    "This gateway has its limit of " + config.maxFollowers() + " followers"));
        } else if (query.from.snapshot()
                && followers.stream().filter(Follower::isInSnapshot).count() >= MAX_SNAPSHOTS) {
            follower.fail(new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED,
                    "This gateway is sending its limit of " + MAX_SNAPSHOTS + " snapshots; try again"));
        } else {
            followers.add(follower);
            follower.start();
        }
        return follower;
    }

    public void addTo(GatewayStats.Builder stats) {
        stats.setFollowers(followers.size())
                .setStalledFollowers(
                        (int) followers.stream().filter(Follower::isStalled).count())
                .setDeliveredRecords(delivered.sum());
    }

    Duration heartbeatInterval() {
        return config.heartbeatInterval();
    }

    /**
     * History has the subscriber's position, so the partition is asked only for its manifest. A subscriber that resumes
     * before the manifest's last change is sent the system events instead, in log order.
     */
    CompletableFuture<Subscriber> subscribe(Query query) {
        ReadRequest request = query.request;
        return subscribers
                .subscribe(
                        query.caller,
                        request.getStreams(0),
                        request.getSubscriberId(),
                        request.getPromiscuous(),
                        request.getFrom())
                .thenCompose(subscribed -> starts.resolve(
                                query, StartPosition.LATEST, subscribed.getPartition(), List.of())
                        .exceptionally(down -> ResolveResponse.getDefaultInstance())
                        .thenApply(latest -> new Subscriber(
                                subscribed,
                                (subscribed.getResumed()
                                                        && latest.getManifest().getSeqno()
                                                                > subscribed
                                                                        .getPosition()
                                                                        .getSeqno()
                                                ? ResolveResponse.newBuilder()
                                                : latest.toBuilder())
                                        .setAfter(subscribed.getPosition())
                                        .build())));
    }

    /** The start is resolved only to learn whether the streams exist. */
    CompletableFuture<SnapshotFeed> openSnapshot(Query query) {
        return starts.resolve(query)
                .thenCompose(found -> starts.partitionsOf(query))
                .thenApply(groups -> new SnapshotFeed(backend, query, groups.keySet()));
    }

    static long countedBytes(Query query) {
        int bytes = query.request.getSerializedSize();
        return bytes > UNCOUNTED_REQUEST_BYTES ? bytes : 0;
    }

    /** A follower's share for each of its partitions. */
    int trackedStreamsPerReader() {
        return TRACKED_STREAMS / Math.max(1, followers.size() * windows.size());
    }

    boolean hasFewFollowers() {
        return followers.size() <= FEW_FOLLOWERS;
    }

    CompletableFuture<LogPage> next(PartitionReader reader, boolean atHead) {
        CompletableFuture<LogPage> shared = reader.partition < windows.size()
                ? windows.get(reader.partition).after(reader.position(), atHead)
                : null;
        int bytes = hasFewFollowers() ? 4 * LogPage.MAX_BYTES : LogPage.MAX_BYTES;
        return shared != null
                ? shared
                : read(
                        reader.partition,
                        reader.nextRead().toBuilder().setMaxBytes(bytes).build());
    }

    CompletableFuture<LogPage> read(int partition, LogReadRequest request) {
        return backend.read(partition, request).thenApply(response -> new LogPage(partition, response));
    }

    void delivered(int records) {
        delivered.add(records);
    }

    void ended(Follower follower) {
        followers.remove(follower);
    }
}
