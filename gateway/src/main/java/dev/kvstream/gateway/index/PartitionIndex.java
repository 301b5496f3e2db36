package dev.kvstream.gateway.index;

import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.api.internal.SnapshotHeader;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.PrefixMatch;
import dev.kvstream.index.match.Match;
import dev.kvstream.index.match.PrefixIndex;
import dev.kvstream.index.match.Prompt;
import dev.kvstream.log.Payloads;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Supplier;

/** One partition's prefix index, with the fold of its log that says whose each stream is. Any thread may read it. */
final class PartitionIndex {
    private final ReadWriteLock lock = new ReentrantReadWriteLock();
    private final PrefixIndex index;
    private final PartitionState state;
    private Position position;

    PartitionIndex(long capacity, SnapshotHeader header) {
        this.index = new PrefixIndex(capacity);
        this.state = new PartitionState(header.getState());
        this.position = header.getPosition();
        state.streams().forEach(stream -> follow(stream.getName()));
    }

    /** Takes one of the snapshot's batches, before anybody reads. */
    void load(LogRecord batch) {
        index.apply(batch.getStream(), decode(batch));
    }

    /** Readers are kept out for one record at a time, and not while it is decoded. */
    void apply(LogRecord record, long epoch) {
        List<KvCacheEvent> events = record.getType() == RecordType.RECORD_TYPE_BATCH ? decode(record) : List.of();
        lock.writeLock().lock();
        try {
            long definitions = state.definitionsSeqno();
            state.observe(record);
            if (state.definitionsSeqno() != definitions) {
                follow(record.getStream());
            }
            if (!events.isEmpty()) {
                index.apply(record.getStream(), events);
            }
            position = Position.newBuilder()
                    .setEpoch(epoch)
                    .setSeqno(record.getSeqno())
                    .build();
        } finally {
            lock.writeLock().unlock();
        }
    }

    /** Adds the matches, and returns where in the log they are true. */
    Position match(Prompt prompt, Tenancy tenancy, boolean outOfTouch, List<PrefixMatch> matches) {
        return read(() -> {
            for (Match match : index.match(prompt)) {
                StreamCheckpointOrBuilder stream = state.stream(match.stream());
                if (stream != null
                        && Tenants.admits(
                                tenancy, stream.getDefinition().getSettings().getCollection())) {
                    matches.add(PrefixMatch.newBuilder()
                            .setStream(match.stream())
                            .setBlocks(match.blocks())
                            .setTokens(match.tokens())
                            .putAllTiers(match.tiers())
                            .setStale(outOfTouch || stream.getStale())
                            .build());
                }
            }
            return position;
        });
    }

    Position position() {
        return read(() -> position);
    }

    long manifestUid() {
        return read(() -> state.manifest().getUid());
    }

    Map<String, Long> blocksOf(String stream) {
        return read(() -> index.blocksOf(stream));
    }

    long size() {
        return read(index::size);
    }

    long evicted() {
        return read(index::evicted);
    }

    private void follow(String name) {
        StreamCheckpointOrBuilder stream = state.stream(name);
        if (stream == null) {
            index.remove(name);
        } else {
            index.setModel(name, stream.getDefinition().getSettings().getModel());
        }
    }

    private static List<KvCacheEvent> decode(LogRecord batch) {
        return KvBatch.scan(Payloads.arrayOf(batch.getPayload())).decodeUnderstood();
    }

    private <T> T read(Supplier<T> look) {
        lock.readLock().lock();
        try {
            return look.get();
        } finally {
            lock.readLock().unlock();
        }
    }
}
