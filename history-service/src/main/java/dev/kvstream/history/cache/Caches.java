package dev.kvstream.history.cache;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.FindKeyRequest;
import dev.kvstream.api.internal.FindKeyResponse;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.v1.HistoryStats;
import dev.kvstream.api.v1.KeyLocation;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.service.Refusals;
import io.grpc.Status;
import java.time.Duration;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;

/** What every stream holds now, for snapshots and look-ups. It outlives the records that it was folded from. */
public final class Caches {
    private static final Duration CATCH_UP_LIMIT = Duration.ofSeconds(20);

    private final HistoryStore store;
    private final Heads heads;
    private final long maxBytes;
    private final Map<Integer, PartitionCache> partitions = new ConcurrentHashMap<>();
    private final Map<Integer, Long> savedNanos = new HashMap<>();
    private final LongAdder snapshots = new LongAdder();

    public Caches(HistoryStore store, long maxBytes) {
        this.store = store;
        this.heads = new Heads(store);
        this.maxBytes = maxBytes;
    }

    /** Hands over records that have just been committed. */
    public void offer(AppendRequest append) {
        of(append.getPartition()).recent.add(append);
    }

    /** Folds a partition on for a moment, and returns whether there is more to do. */
    public boolean fold(int partition, Duration moment) {
        return catchUp(partition, heads.get(partition).getHeadSeqno(), moment);
    }

    /** Saves a partition's caches if they have not been for that long, or a stream has been dropped. For one thread. */
    public void checkpointIfDue(int partition, Duration interval) {
        PartitionCache cache = of(partition);
        PartitionInfo info = heads.get(partition);
        long last = savedNanos.computeIfAbsent(partition, first -> System.nanoTime());
        boolean due = System.nanoTime() - last >= interval.toNanos() || cache.droppedSeqno() > info.getCacheSeqno();
        if (due && info.getHeadSeqno() > info.getCacheSeqno()) {
            cache.checkpoints.save(cache.cut((stream, collection) -> true));
            savedNanos.put(partition, System.nanoTime());
        }
    }

    /** The cut is taken now; the batches are made as they are asked for. */
    public Iterator<SnapshotPart> snapshot(SnapshotRequest request) {
        Set<String> names = Set.copyOf(request.getStreamsList());
        PartitionCache.Cut cut = atHead(request.getPartition())
                .cut((stream, collection) -> (names.isEmpty() || names.contains(stream))
                        && Tenants.admits(request.getTenancy(), collection));
        snapshots.increment();
        return new SnapshotParts(
                cut, positionAt(request.getPartition(), cut.state().getSeqno()), request.getAsEngine());
    }

    public FindKeyResponse findKey(FindKeyRequest request) {
        FindKeyResponse.Builder found = FindKeyResponse.newBuilder();
        long seqno = atHead(request.getPartition()).look((state, caches) -> {
            caches.forEach((name, cache) -> {
                BlockStoreEvent key = cache.state.key(request.getKey());
                if (key != null && Tenants.admits(request.getTenancy(), state.collectionOf(name))) {
                    KeyLocation.Builder location = found.addStreamsBuilder()
                            .setStream(name)
                            .setStale(requireNonNull(state.stream(name)).getStale());
                    key.replicas()
                            .forEach(replica -> location.addReplicasBuilder()
                                    .setType(replica.type())
                                    .setLocation(replica.location()));
                }
            });
            return state.seqno();
        });
        return found.setPosition(positionAt(request.getPartition(), seqno)).build();
    }

    public void addTo(HistoryStats.Builder stats) {
        stats.setSnapshots(snapshots.sum());
        for (PartitionCache cache : partitions.values()) {
            PartitionCache.Figures figures = cache.figures();
            stats.setStateBlocks(stats.getStateBlocks() + figures.blocks())
                    .setStateBytes(stats.getStateBytes() + figures.bytes());
            stats.setStateEvicted(stats.getStateEvicted() + figures.evicted())
                    .setStateLag(stats.getStateLag() + figures.lag());
        }
    }

    private PartitionCache atHead(int partition) {
        PartitionInfo info = heads.get(partition);
        if (info.getEpochsCount() == 0) {
            throw Refusals.refuse(Status.UNAVAILABLE, "Partition " + partition + " has not started yet");
        }
        if (catchUp(partition, info.getHeadSeqno(), CATCH_UP_LIMIT)) {
            throw Refusals.refuse(Status.UNAVAILABLE, "History's state is still catching up with the log; try again");
        }
        return of(partition);
    }

    private boolean catchUp(int partition, long headSeqno, Duration limit) {
        long deadlineNanos = System.nanoTime() + limit.toNanos();
        while (of(partition).stepTowards(headSeqno)) {
            if (System.nanoTime() - deadlineNanos > 0) {
                return true;
            }
        }
        return false;
    }

    private Position positionAt(int partition, long seqno) {
        return new FailoverLog(heads.get(partition).getEpochsList()).positionAt(seqno);
    }

    private PartitionCache of(int partition) {
        return partitions.computeIfAbsent(
                partition, id -> new PartitionCache(store, id, () -> maxBytes / Math.max(1, partitions.size())));
    }
}
