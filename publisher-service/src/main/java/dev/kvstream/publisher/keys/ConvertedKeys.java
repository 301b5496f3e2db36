package dev.kvstream.publisher.keys;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.ring.Ring;
import java.nio.file.Path;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the {@link KeyTable} in step with the log, for the streams that have an output that converts. It belongs to the
 * writer's loop, and scans the ring in the background.
 */
public final class ConvertedKeys {
    public static final int MAX_KEYS = KeyTable.MAX_KEYS;

    /** A scan for a stream that is about to convert. Its result is the last seqno that it has seen. */
    private record Preparation(long generation, CompletableFuture<Long> scanned) {}

    private final PartitionLog log;
    private final KeyLearner learner;
    private final Executor background;
    private final Map<String, Long> generations = new HashMap<>();
    private final Map<String, Preparation> preparations = new HashMap<>();

    public ConvertedKeys(PartitionLog log, Path file, int capacity, Executor background) {
        this.log = log;
        this.learner = new KeyLearner(file, capacity);
        this.background = background;
    }

    /** A scratch copy of the stream's keys, for a change that may yet be refused; null if it converts nothing. */
    public @Nullable KeyMemory stage(String stream) {
        Long generation = generations.get(stream);
        return generation == null ? null : learner.stage(generation);
    }

    /** Takes in a batch that was just committed. */
    public void learn(Frame record, KvBatch batch) {
        if (generations.isEmpty()) {
            return;
        }
        if (record.clears()) {
            refresh(record.stream());
        }
        StreamCheckpointOrBuilder stream = log.state().stream(record.stream());
        Long generation = generations.get(record.stream());
        if (record.hasKeyNotes()
                && stream != null
                && generation != null
                && record.seqno() >= stream.getClearedSeqno()) {
            learner.store(generation, batch.decode(), record.keyNotes());
        }
    }

    /**
     * Learns a stream's keys from the ring in the background, before it starts to convert. Their generation is the stream's
     * last batch, which no other stream can have, and which {@link #preparedGeneration} gives for its definition.
     */
    public CompletableFuture<Long> prepare(String name) {
        StreamCheckpointOrBuilder stream = log.state().stream(name);
        if (stream == null || stream.getLastBatchSeqno() == 0 || generations.containsKey(name)) {
            return CompletableFuture.runAsync(learner::openTable, background).thenApply(opened -> 0L);
        }
        Preparation earlier = finishedPreparation(name);
        if (earlier != null && earlier.scanned().join() + 1 < log.ring().floorSeqno()) {
            discardPreparation(name);
        }
        Preparation preparation = preparations.get(name);
        if (preparation == null) {
            long generation = stream.getLastBatchSeqno();
            KeyLearner.Target target = new KeyLearner.Target(generation, stream.getClearedSeqno());
            Ring ring = log.ring();
            preparation = new Preparation(
                    generation,
                    CompletableFuture.supplyAsync(() -> learner.scan(ring, Map.of(name, target)), background));
            preparations.put(name, preparation);
            learner.retain(generation);
        }
        return preparation.scanned();
    }

    /** 0 unless the stream's keys have been learned by {@link #prepare}. */
    public long preparedGeneration(String name) {
        Preparation preparation = finishedPreparation(name);
        return preparation == null ? 0 : preparation.generation();
    }

    public void discardPreparation(String name) {
        Preparation preparation = preparations.remove(name);
        if (preparation != null && preparation.generation() != generations.getOrDefault(name, 0L)) {
            learner.release(preparation.generation());
        }
    }

    /**
     * Follows a change in the streams' settings. One that starts to convert learns the keys that its preparation has not
     * seen. At start-up all learn the whole ring's, since the table is written after the commit.
     */
    public void follow(Collection<String> streams) {
        Map<String, KeyLearner.Target> starting = new HashMap<>();
        for (String name : streams) {
            boolean converted = generations.containsKey(name);
            refresh(name);
            Long generation = generations.get(name);
            if (!converted && generation != null) {
                Preparation preparation = finishedPreparation(name);
                long first = preparation != null && preparation.generation() == generation
                        ? preparation.scanned().join() + 1
                        : requireNonNull(log.state().stream(name)).getClearedSeqno();
                starting.put(name, new KeyLearner.Target(generation, first));
            }
        }
        if (!starting.isEmpty()) {
            learner.scan(log.ring(), starting);
        }
    }

    private @Nullable Preparation finishedPreparation(String name) {
        Preparation preparation = preparations.get(name);
        return preparation != null
                        && preparation.scanned().isDone()
                        && !preparation.scanned().isCompletedExceptionally()
                ? preparation
                : null;
    }

    private void refresh(String name) {
        Optional.ofNullable(generations.remove(name)).ifPresent(learner::release);
        StreamCheckpointOrBuilder stream = log.state().stream(name);
        if (stream != null && stream.getConvertingSince() != 0) {
            long generation = Math.max(stream.getConvertingSince(), stream.getClearedSeqno());
            generations.put(name, generation);
            learner.retain(generation);
        }
    }
}
