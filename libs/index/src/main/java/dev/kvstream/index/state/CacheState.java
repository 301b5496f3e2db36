package dev.kvstream.index.state;

import static java.util.Objects.requireNonNull;

import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.update.IndexListener;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.Replica;
import java.io.Closeable;
import java.io.IOException;
import java.nio.BufferUnderflowException;
import java.nio.channels.FileChannel;
import java.util.List;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePackException;

/** What every stream of a partition holds. After an exception from a change, the state must be thrown away. */
public final class CacheState implements Closeable {
    final Storage storage;
    final NavigableMap<String, StreamCache> streams = new TreeMap<>();

    private final BatchFold fold;
    private final MooncakeFold mooncake;
    private final Evictor evictor;
    private Consumer<String> beforeChange = stream -> {};

    /** The state keeps tokens in the file, which must be empty, and closes it. The seed and the key are those of its prefix keys. */
    public CacheState(FileChannel scratchFile, long seed, HashKey key) {
        this.storage = new Storage(new ContentFile(scratchFile), new BlockKeys(seed, key));
        this.mooncake = new MooncakeFold(storage);
        this.fold = new BatchFold(new EngineFold(storage), mooncake);
        this.evictor = new Evictor(storage, mooncake, stream -> beforeChange.accept(stream));
    }

    public long seed() {
        return storage.keys.hasher().seed();
    }

    public long tokenSeed() {
        return storage.keys.hasher().tokenSeed();
    }

    /**
     * Sets who is told of changes from now on.
     *
     * @param beforeStreamChanges is given a stream's name just before the stream changes, and may read the state
     */
    public void observe(IndexListener listener, Consumer<String> beforeStreamChanges) {
        storage.listener = listener;
        beforeChange = beforeStreamChanges;
    }

    /** Folds in a batch. An application's own events change nothing, and an engine's that cannot be read make the stream stale. */
    public void apply(String name, KvBatch batch, StreamSemantics semantics) {
        fold.apply(change(name), batch, semantics, false, null);
    }

    /**
     * As {@link #apply}, for a batch whose tokens history must not get. Call {@link #markHashed} first.
     *
     * @param tokenHashes what {@link TokenHasher#hash} gave, if the batch's tokens are withheld
     * @throws MalformedException if those hashes are damaged
     */
    public void applyHashed(String name, KvBatch batch, StreamSemantics semantics, byte @Nullable [] tokenHashes) {
        try {
            fold.apply(change(name), batch, semantics, true, tokenHashes == null ? null : new BatchHashes(tokenHashes));
        } catch (MessagePackException | IndexOutOfBoundsException | BufferUnderflowException e) {
            throw tokenHashes == null ? e : new MalformedException("A batch's token hashes cannot be read: " + e, e);
        }
    }

    /**
     * Marks the blocks that a stream holds, and those that their ranks store before they are next emptied, so that
     * {@link TokenHasher#copySegment} withholds their tokens. Returns whether earlier segments may lack that mark.
     */
    public boolean markHashed(String name) {
        StreamCache stream = streams.get(name);
        boolean changed = false;
        for (RankCache rank : stream == null ? List.<RankCache>of() : stream.ranks.values()) {
            changed |= rank.markHashed();
        }
        return changed;
    }

    /** Whether a segment that is written now may have blocks whose tokens history must not get. */
    public boolean hasHashedStreams() {
        return storage.hashedInHistory;
    }

    /** The blocks that cannot be matched because their tokens were hashed with another key. */
    public WrongKeyBlocks wrongKeyBlocks() {
        return new WrongKeyBlocks(storage.wrongKeyBlocks, storage.wrongKeyId);
    }

    /** Empties every rank of a stream, as a restart of its engine does. */
    public void reset(String stream) {
        change(stream).clear(null);
    }

    /** Makes a stream known, though it may hold nothing yet. */
    public void include(String stream) {
        change(stream);
    }

    /** Notes that batches of a stream were lost. */
    public void markStale(String stream) {
        change(stream).markStale();
    }

    /** Restores what a checkpoint of version 1 says of a stream besides its blocks. */
    public void restoreVersion1(String name, EventFormat format, @Nullable Long lastRank, long evicted) {
        StreamCache stream = change(name);
        stream.format = format;
        stream.lastRank = lastRank;
        stream.ranksMerged = !stream.ranks.isEmpty();
        if (evicted > 0) {
            requireNonNull(stream.obtain(lastRank)).evicted = evicted;
        }
    }

    public void remove(String stream) {
        if (streams.containsKey(stream)) {
            reset(stream);
            streams.remove(stream);
        }
    }

    /** Evicts blocks if the state is over the budget. */
    public void enforce(StateSize budget) {
        evictor.enforce(budget, streams.values());
    }

    /** How many blocks and keys this instance has evicted. */
    public long evicted() {
        return evictor.evicted();
    }

    public StateSize size() {
        return new StateSize(storage.usage.memoryBytes(), storage.usage.fileBytes(), storage.usage.entries);
    }

    /** The streams that have had a batch or lost one, by name. */
    public List<String> streamNames() {
        return List.copyOf(streams.keySet());
    }

    /** Returns null for a stream that the state does not know. */
    public @Nullable StreamFigures figuresOf(String name) {
        StreamCache stream = streams.get(name);
        return stream == null ? null : stream.figures();
    }

    /** Returns the replicas of a Mooncake key in a stream; none if the stream does not hold it. */
    public List<Replica> replicasOf(String stream, String key) {
        return requireNonNull(streams.get(stream)).ranks.values().stream()
                .map(rank -> mooncake.findKey(rank, key))
                .filter(Objects::nonNull)
                .flatMap(store -> store.replicas().stream())
                .toList();
    }

    /** The ranks that a stream has had, each of which has a batch in a snapshot as its engine. */
    public List<Long> knownRanks(String name) {
        StreamCache stream = requireNonNull(streams.get(name));
        return Stream.concat(stream.knownRanks.stream(), stream.ranks.keySet().stream())
                .distinct()
                .toList();
    }

    /** Gives a listener that has nothing yet all that can be matched. */
    public void dump(IndexListener listener) {
        streams.values().forEach(stream -> stream.ranks.values().forEach(rank -> rank.dump(listener)));
    }

    /**
     * Writes a stream's state as batches of store events, rank after rank, and parents first. The same state always gives
     * the same events.
     *
     * @param asEngine whether it is for a ZMQ router, which gets arrays from an engine that writes them, a batch for an empty
     *     rank, and the removed ancestors of held blocks, but no store whose tokens are withheld
     * @return false if a block's tokens are withheld, or a block was too large for a batch and was left out
     */
    public boolean writeSnapshot(String name, boolean asEngine, double timestamp, SnapshotConsumer sink) {
        StreamCache stream = requireNonNull(streams.get(name));
        boolean whole = true;
        for (RankCache rank : stream.ranks.values()) {
            SnapshotBatches batches =
                    new SnapshotBatches(rank.named ? Long.valueOf(rank.rank) : null, asEngine, timestamp, sink);
            new StoreEventWriter(storage, rank, asEngine && stream.format == EventFormat.ENGINE_ARRAY, batches)
                    .write(asEngine);
            mooncake.forEachKey(rank, node -> {
                boolean withheld = NodeContent.isWithheld(storage.headerOf(node));
                mooncake.packedStores(rank, node).forEach(store -> batches.add(store, withheld));
            });
            whole &= batches.finish();
        }
        for (long rank : stream.knownRanks) {
            if (asEngine && !stream.ranks.containsKey(rank)) {
                new SnapshotBatches(stream.lastRank == null ? null : Long.valueOf(rank), true, timestamp, sink)
                        .finish();
            }
        }
        return whole;
    }

    @Override
    public void close() throws IOException {
        storage.contents.close();
    }

    private StreamCache change(String name) {
        beforeChange.accept(name);
        return streams.computeIfAbsent(name, absent -> new StreamCache(storage, name));
    }
}
