package dev.kvstream.zmq.feed;

import dev.kvstream.protocol.batch.KvBatch;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Puts one publisher's batches in order, however they arrive, and tells a duplicate from a restart. It does no I/O. */
final class Sequencer {
    private static final int REMEMBERED = 256;

    private final FeedSink sink;
    private final FeedCounters counters;
    private final HeldBatches held;
    private final Runnable onRestart;
    private final long[] rememberedSequences = new long[REMEMBERED];
    private final int[] rememberedFingerprints = new int[REMEMBERED];

    /** Negative until the first batch shows where this publisher's numbers start. */
    private long next;

    private boolean skipPast;
    private boolean reached;
    private long lastLive = -1;
    /** A live batch from here up that is behind {@code next} was merely overtaken by a repair. */
    private long overtakenFrom;

    Sequencer(FeedStart start, FeedSink sink, FeedCounters counters, HoldBudget budget, Runnable onRestart) {
        this.onRestart = onRestart;
        this.sink = sink;
        this.counters = counters;
        this.held = new HeldBatches(budget);
        this.next = start.next();
        this.skipPast = start.kind() == FeedStart.Kind.LATEST;
        this.reached = start.kind() == FeedStart.Kind.RESUMED;
        this.overtakenFrom = reached ? next : 0;
        Arrays.fill(rememberedSequences, -1);
        if (start.fingerprint() != null && next > 0) {
            remember(next - 1, start.fingerprint());
        }
    }

    /** The first sequence that is missing. */
    long next() {
        return Math.max(0, next);
    }

    /** Whether this run of the publisher is known to have come as far as {@link #next}. */
    boolean hasReachedPosition() {
        return reached;
    }

    /** Whether the newest batch that was taken also came live. */
    boolean isLiveCaughtUp() {
        return lastLive >= 0 && lastLive + 1 >= next;
    }

    /** The batch before {@link #next}; null if that one was lost, or there is none. */
    @Nullable
    BatchFingerprint lastTaken() {
        return next > 0 && isRemembered(next - 1)
                ? new BatchFingerprint(next - 1, rememberedFingerprints[slot(next - 1)])
                : null;
    }

    boolean wantsOnlyLive() {
        return skipPast;
    }

    /** Whether later batches wait for a missing one. */
    boolean hasHole() {
        return !held.isEmpty();
    }

    long highestHeld() {
        return held.last();
    }

    /** A new connection: its live numbers may be those of another run. */
    void reconnected() {
        overtakenFrom = reached ? next : 0;
        lastLive = -1;
    }

    /** Whether a batch is known to be another than the one that was taken under that number. */
    boolean differs(long sequence, byte[] payload) {
        KvBatch waiting = held.get(sequence);
        if (waiting != null) {
            return !Arrays.equals(waiting.payload(), payload);
        }
        return isRemembered(sequence) && !FeedStart.isFingerprintOf(payload, rememberedFingerprints[slot(sequence)]);
    }

    void onLive(long sequence, KvBatch batch) {
        if (skipPast) {
            skipPast = false;
            next = sequence;
        }
        boolean overtaken = sequence > lastLive && sequence >= overtakenFrom;
        if (differs(sequence, batch.payload()) || (sequence < next && !isRemembered(sequence) && !overtaken)) {
            restart();
        }
        lastLive = Math.max(lastLive, sequence);
        if (sequence < next || held.get(sequence) != null) {
            counters.duplicates++;
        } else if (isNext(sequence, batch)) {
            take(sequence, batch);
        } else {
            held.add(sequence, batch);
        }
    }

    boolean isNext(long sequence, KvBatch batch) {
        return next < 0 ? sequence <= batch.format().firstSequence() : sequence == next;
    }

    /** Passes on the next batch, and those that waited for it. */
    void take(long sequence, KvBatch batch) {
        held.remove(sequence);
        long number = sequence;
        for (KvBatch current = batch; current != null; current = held.remove(++number)) {
            next = number + 1;
            reached = true;
            remember(number, current.checksum());
            sink.onBatch(number, current);
        }
    }

    /** Stops waiting for anything up to that sequence: what is held is passed on, and the rest is a gap. */
    void giveUpThrough(long last, String cause) {
        while (next() <= last) {
            long resumeAt = held.isEmpty() ? last + 1 : Math.min(held.first(), last + 1);
            KvBatch batch = held.get(resumeAt);
            long first = next < 0 && batch != null ? batch.format().firstSequence() : next();
            next = resumeAt;
            reached = true;
            if (first < resumeAt) {
                counters.countGap(resumeAt - first);
                sink.onGap(first, resumeAt - 1, cause);
            }
            if (batch != null) {
                take(resumeAt, batch);
            }
        }
    }

    void restart() {
        giveUpThrough(held.last(), "the publisher restarted before they were repaired");
        next = -1;
        reached = false;
        lastLive = -1;
        overtakenFrom = 0;
        Arrays.fill(rememberedSequences, -1);
        counters.restarts++;
        onRestart.run();
        sink.onRestart();
    }

    /** Forgets the batches that wait for earlier ones. */
    void dropHeld() {
        held.clear();
    }

    private boolean isRemembered(long sequence) {
        return rememberedSequences[slot(sequence)] == sequence;
    }

    private void remember(long sequence, int fingerprint) {
        rememberedSequences[slot(sequence)] = sequence;
        rememberedFingerprints[slot(sequence)] = fingerprint;
    }

    private static int slot(long sequence) {
        return (int) (sequence % REMEMBERED);
    }
}
