package dev.kvstream.history.cache;

import dev.kvstream.api.internal.CacheCheckpoint;
import dev.kvstream.api.internal.GapReason;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.LoadStateRequest;
import dev.kvstream.api.internal.LoadStateResponse;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.SavedCache;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.log.HistoryReader;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Messages;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.service.Refusals;
import io.grpc.Status;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BiFunction;
import java.util.function.BiPredicate;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import java.util.function.Supplier;

/** What a partition's streams hold: the last checkpoint, folded on with the records after it. For any thread. */
final class PartitionCache {
    /** Room is made this share of the budget at a time. */
    private static final int EVICTION_SHARE = 64;

    /** The fold at one seqno. */
    record Cut(PartitionCheckpoint state, List<StreamCache.Frozen> streams) {}

    /** Figures that can be read without waiting for the fold. */
    record Figures(long blocks, long bytes, long evicted, long lag) {}

    final RecentAppends recent = new RecentAppends();
    final CacheCheckpoints checkpoints;

    private final int partition;
    private final HistoryReader reader;
    private final Heads heads;
    private final LongSupplier budgetBytes;

    /** Fair, so that a fold that is far behind does not keep a snapshot waiting for ever. */
    private final Lock lock = new ReentrantLock(true);

    private final Map<String, StreamCache> streams = new TreeMap<>();

    /** After an overwrite it comes from the publisher's checkpoint, and is ahead of the caches until they reach it. */
    private PartitionState state = new PartitionState(PartitionCheckpoint.getDefaultInstance());

    private long seqno;
    private boolean restored;
    private long evicted;
    private volatile long droppedSeqno;
    private volatile Figures figures = new Figures(0, 0, 0, 0);

    PartitionCache(HistoryStore store, int partition, LongSupplier budgetBytes) {
        this.partition = partition;
        this.reader = new HistoryReader(store);
        this.heads = new Heads(store);
        this.checkpoints = new CacheCheckpoints(store, partition);
        this.budgetBytes = budgetBytes;
    }

    Figures figures() {
        return figures;
    }

    /** The last drop of a stream, whose records are deleted only once a checkpoint has passed it. */
    long droppedSeqno() {
        return droppedSeqno;
    }

    /** Folds in one page, unless it has reached that seqno. Returns whether there is more to do. */
    boolean stepTowards(long headSeqno) {
        return locked(() -> {
            if (!restored) {
                restore();
            } else if (seqno < Math.max(headSeqno, state.seqno())) {
                List<LogRecord> records = recent.takeAfter(seqno);
                if (records.isEmpty()) {
                    foldStored();
                }
                records.forEach(this::apply);
            }
            settle(headSeqno);
            return seqno < Math.max(headSeqno, state.seqno());
        });
    }

    Cut cut(BiPredicate<String, String> wantsStreamInCollection) {
        return look((now, caches) -> {
            Predicate<String> wanted = name -> wantsStreamInCollection.test(name, now.collectionOf(name));
            PartitionCheckpoint all = now.checkpoint();
            PartitionCheckpoint some = all.toBuilder()
                    .clearStreams()
                    .addAllStreams(all.getStreamsList().stream()
                            .filter(stream -> wanted.test(stream.getName()))
                            .toList())
                    .build();
            return new Cut(
                    some,
                    caches.entrySet().stream()
                            .filter(cache -> wanted.test(cache.getKey()))
                            .map(cache -> cache.getValue().freeze())
                            .toList());
        });
    }

    /** Looks at the fold, which must not be kept beyond the call. */
    <T> T look(BiFunction<PartitionState, Map<String, StreamCache>, T> look) {
        return locked(() -> {
            if (!restored || seqno < state.seqno()) {
                throw Refusals.refuse(Status.UNAVAILABLE, "History is rebuilding the streams' state; try again");
            }
            return look.apply(state, streams);
        });
    }

    private void restore() {
        restored = false;
        streams.clear();
        CacheCheckpoint index = checkpoints.index(heads.get(partition));
        index.getStreamsList().forEach(saved -> streams.put(saved.getStream(), checkpoints.load(saved)));
        state = new PartitionState(index.getState());
        seqno = state.seqno();
        restored = true;
    }

    private void foldStored() {
        HistoryReadResponse page = reader.read(HistoryReadRequest.newBuilder()
                .setPartition(partition)
                .setAfterSeqno(seqno)
                .setMaxBytes(1 << 20)
                .build());
        long through = page.getThroughSeqno();
        if (page.getRecordsCount() < through - seqno && heads.get(partition).getCacheSeqno() > seqno) {
            // Another replica has saved its own fold, and what that covers may have been deleted.
            restore();
            return;
        }
        if (page.getGapsList().stream().anyMatch(gap -> gap.getReason() == GapReason.GAP_REASON_OVERWRITTEN)) {
            passOverwrite(through);
        }
        page.getRecordsList().forEach(this::apply);
        state.skipThrough(through);
        seqno = through;
    }

    /** The publisher saw the records that history did not, and checkpointed before it overwrote them. */
    private void passOverwrite(long through) {
        if (state.seqno() < through) {
            LoadStateResponse saved = reader.loadState(
                    LoadStateRequest.newBuilder().setPartition(partition).build());
            if (saved.getSeqno() < through) {
                throw Refusals.refuse(
                        Status.UNAVAILABLE,
                        "History is waiting for the publisher's state after an overwrite; try again");
            }
            state = new PartitionState(Messages.checkpoint(saved.getState()).toBuilder()
                    .clearIdempotencyKeys()
                    .build());
        }
        streams.entrySet().removeIf(cache -> {
            StreamCheckpointOrBuilder stream = state.stream(cache.getKey());
            return stream == null
                    || stream.getClearedSeqno() > cache.getValue().about.getSeqno();
        });
    }

    private void apply(LogRecord record) {
        if (record.getSeqno() > state.seqno()) {
            state.observe(record);
        }
        switch (record.getType()) {
            case RECORD_TYPE_BATCH ->
                streams.computeIfAbsent(
                                record.getStream(),
                                name -> new StreamCache(
                                        SavedCache.newBuilder().setStream(name).build()))
                        .apply(record);
            case RECORD_TYPE_STREAM_RETIRED -> streams.remove(record.getStream());
            case RECORD_TYPE_STREAM_DROPPED -> {
                streams.remove(record.getStream());
                droppedSeqno = record.getSeqno();
            }
            default -> {}
        }
        seqno = record.getSeqno();
    }

    /** Keeps the streams within the budget, at the cost of the largest. */
    private void settle(long headSeqno) {
        long budget = budgetBytes.getAsLong();
        long bytes = streams.values().stream()
                .mapToLong(cache -> cache.state.bytes())
                .sum();
        while (bytes > budget) {
            StreamCache largest =
                    Collections.max(streams.values(), Comparator.comparingLong(cache -> cache.state.bytes()));
            long before = largest.state.bytes();
            int forgotten = largest.state.shrinkTo(Math.max(before / 2, before - budget / EVICTION_SHARE - 1));
            largest.about.setEvicted(largest.about.getEvicted() + forgotten);
            evicted += forgotten;
            bytes -= before - largest.state.bytes();
        }
        figures = new Figures(
                streams.values().stream().mapToLong(cache -> cache.state.size()).sum(),
                bytes,
                evicted,
                Math.max(0, headSeqno - seqno));
    }

    private <T> T locked(Supplier<T> work) {
        lock.lock();
        try {
            return work.get();
        } finally {
            lock.unlock();
        }
    }
}
