package dev.kvstream.zmq.feed;

import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.batch.KvBatch;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Live batches that wait for earlier ones. Over budget, the oldest are let go: the repair will bring them too. */
final class HeldBatches {
    private static final int OVERHEAD_BYTES = 192;
    private static final int BYTES_PER_EVENT = 96;

    private final NavigableMap<Long, KvBatch> batches = new TreeMap<>();
    private final HoldBudget budget;

    HeldBatches(HoldBudget budget) {
        this.budget = budget;
    }

    /** The newest always stays, as the proof of how far the publisher has come. */
    void add(long sequence, KvBatch batch) {
        remove(sequence);
        batches.put(sequence, batch);
        budget.add(cost(batch));
        while (budget.isExceeded() && batches.size() > 1) {
            remove(batches.firstKey());
        }
    }

    @Nullable
    KvBatch get(long sequence) {
        return batches.get(sequence);
    }

    @Nullable
    KvBatch remove(long sequence) {
        KvBatch batch = batches.remove(sequence);
        if (batch != null) {
            budget.add(-cost(batch));
        }
        return batch;
    }

    boolean isEmpty() {
        return batches.isEmpty();
    }

    long first() {
        return batches.firstKey();
    }

    /** The highest sequence, or -1. */
    long last() {
        return batches.isEmpty() ? -1 : batches.lastKey();
    }

    void clear() {
        drainTo((sequence, batch) -> {});
    }

    /** Empties it, in order. */
    void drainTo(BiConsumer<Long, KvBatch> taker) {
        while (!isEmpty()) {
            long sequence = first();
            taker.accept(sequence, requireNonNull(remove(sequence)));
        }
    }

    private static long cost(KvBatch batch) {
        return OVERHEAD_BYTES
                + batch.payload().length
                + (long) BYTES_PER_EVENT * batch.events().size();
    }
}
