package dev.kvstream.zmq.feed;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.KvBatch;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One publisher's live batches and replays, joined into one unbroken run. It decides when to ask for a replay and when
 * to give up, and does no I/O itself. It belongs to one loop.
 *
 * <p>After a new connection, the replay starts one batch early. If that batch is not the one we had, or is not there
 * at all, the publisher has restarted, even if its numbers have passed ours.
 */
public final class Feed {
    private static final long REPLY_TIMEOUT_NANOS = TimeUnit.SECONDS.toNanos(2);
    private static final int MAX_FAILURES = 3;
    /** No later batch will show that the last ones were dropped, so a silence this long prompts one look. */
    private static final long QUIET_NANOS = TimeUnit.SECONDS.toNanos(2);

    private static final long RETRY_NANOS = TimeUnit.SECONDS.toNanos(10);
    private static final long RECONNECT_PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(5);

    /** One request on the replay socket. */
    private static final class Request {
        /** The highest batch that was known to exist when it was made. */
        long known;

        long start;

        boolean precaution;
        boolean answered;
        boolean progressed;
        long heardNanos;
    }

    private final FeedCounters counters = new FeedCounters();
    private final Sequencer sequencer;
    private final HeldBatches unverifiedLive;
    private final @Nullable ReplayLink replay;
    private final LongSupplier nanoClock;

    private @Nullable Request request;
    private boolean connected;
    /** It is not yet known whether this connection's publisher is the run that we followed. */
    private boolean unverified;

    private int failures;
    private int refusals;
    private boolean lookDue;
    private long lookAtNanos;
    private long disconnectedNanos;

    Feed(FeedStart start, FeedSink sink, HoldBudget budget, @Nullable ReplayLink replay, LongSupplier nanoClock) {
        this.sequencer = new Sequencer(start, sink, counters, budget);
        this.unverifiedLive = new HeldBatches(budget);
        this.replay = replay;
        this.nanoClock = nanoClock;
    }

    /** A feed with no replay socket, for which every hole is a gap at once. */
    public static Feed withoutRepair(FeedStart start, FeedSink sink) {
        return new Feed(start, sink, new HoldBudget(0), null, System::nanoTime);
    }

    public FeedCounters counters() {
        return counters;
    }

    public boolean isRepairing() {
        return sequencer.hasHole() || (request != null && (!request.precaution || request.progressed));
    }

    public void onLive(long sequence, KvBatch batch) {
        lookAfter(QUIET_NANOS);
        if (unverified) {
            unverifiedLive.add(sequence, batch);
            if (request == null) {
                ask(false);
            }
            return;
        }
        long restarts = counters.restarts;
        sequencer.onLive(sequence, batch);
        if (counters.restarts != restarts) {
            cancelRequest();
        }
        repairHole();
    }

    void onConnected() {
        connected = true;
        failures = 0;
        sequencer.reconnected();
        // Which run these came from was never settled. If it is the one that is there now, its replay has them.
        unverifiedLive.clear();
        if (replay != null && !sequencer.wantsOnlyLive()) {
            unverified = sequencer.hasReachedPosition();
            lookAfter(QUIET_NANOS);
            ask(false);
        }
    }

    void onDisconnected() {
        connected = false;
        disconnectedNanos = nanoClock.getAsLong();
        cancelRequest();
    }

    void onReplayed(long sequence, byte[] payload) {
        Request current = request;
        if (current == null) {
            return;
        }
        boolean first = !current.answered;
        current.answered = true;
        current.heardNanos = nanoClock.getAsLong();
        failures = 0;
        if (unverified && !verify(sequence, payload)) {
            return;
        }
        if (sequence > sequencer.next() && !first) {
            // Most servers drop replies at their high-water mark.
            ask(false);
        } else if (sequence >= sequencer.next()) {
            current.progressed = true;
            refusals = 0;
            takeReplayed(sequence, payload);
        }
    }

    void onReplayEnd() {
        Request ended = request;
        if (ended == null) {
            return;
        }
        cancelRequest();
        failures = 0;
        if (unverified) {
            // A running engine always has its last batch. If live ones came, their numbers say more.
            if (unverifiedLive.isEmpty()) {
                sequencer.restart();
            }
            releaseUnverified();
            ask(false);
        } else if (ended.start < sequencer.next()) {
            // The end marker can get through when the last replies did not, so only an empty answer is final.
            if (sequencer.hasHole() || !sequencer.isLiveCaughtUp()) {
                ask(!sequencer.hasHole());
            }
        } else {
            sequencer.giveUpThrough(ended.known, "the publisher's replay buffer does not have them");
            repairHole();
        }
    }

    /**
     * The replay socket sent a frame that may not be taken. Twice in a row, it is the next batch that is too large, if a
     * later one shows that there is such a batch: a socket of the wrong kind is refused in just the same way.
     */
    void onReplayRefused() {
        refusals = sequencer.hasHole() ? refusals + 1 : 0;
        if (refusals >= 2 && !unverified) {
            refusals = 0;
            sequencer.giveUpThrough(sequencer.next(), "it is over the limit of 16 MiB");
            ask(false);
        } else {
            onReplayFailure("the replay socket sent a frame over 16 MiB, or broke the protocol");
        }
    }

    void onReplayFailure(String cause) {
        Request failed = request;
        if (failed == null) {
            return;
        }
        cancelRequest();
        if (failed.progressed || ++failures < MAX_FAILURES) {
            ask(failed.precaution && !sequencer.hasHole());
            return;
        }
        counters.lastError = cause;
        if (!unverifiedLive.isEmpty()) {
            releaseUnverified();
        }
        sequencer.giveUpThrough(sequencer.highestHeld(), cause);
        lookAfter(RETRY_NANOS);
    }

    /** Call a few times a second. */
    void tick() {
        long now = nanoClock.getAsLong();
        if (request != null) {
            if (now - request.heardNanos > REPLY_TIMEOUT_NANOS) {
                onReplayFailure("the replay socket does not answer");
            }
        } else if (!connected) {
            if (now - disconnectedNanos > RECONNECT_PATIENCE_NANOS) {
                releaseUnverified();
                sequencer.giveUpThrough(sequencer.highestHeld(), "the publisher went away before they were repaired");
            }
        } else if (lookDue && now - lookAtNanos >= 0 && !sequencer.wantsOnlyLive()) {
            lookDue = false;
            ask(true);
        }
    }

    void close() {
        cancelRequest();
        unverifiedLive.clear();
        sequencer.close();
    }

    /** Judges the first reply after a connection, and returns whether the request goes on. */
    private boolean verify(long sequence, byte[] payload) {
        long restarts = counters.restarts;
        if (sequencer.differs(sequence, payload)) {
            sequencer.restart();
        }
        releaseUnverified();
        if (counters.restarts != restarts) {
            ask(false);
        }
        return counters.restarts == restarts;
    }

    private void takeReplayed(long sequence, byte[] payload) {
        KvBatch batch;
        try {
            batch = KvBatch.scan(payload);
        } catch (MalformedException e) {
            sequencer.giveUpThrough(sequence - 1, "the publisher's replay buffer no longer has them");
            sequencer.giveUpThrough(sequence, "it is malformed: " + e.getMessage());
            return;
        }
        if (!sequencer.isNext(sequence, batch)) {
            sequencer.giveUpThrough(sequence - 1, "the publisher's replay buffer no longer has them");
        }
        if (sequencer.isNext(sequence, batch)) {
            counters.repairedBatches++;
            sequencer.take(sequence, batch);
        }
    }

    private void releaseUnverified() {
        unverified = false;
        unverifiedLive.drainTo(sequencer::onLive);
    }

    private void repairHole() {
        if (!sequencer.hasHole()) {
            return;
        }
        if (replay == null) {
            sequencer.giveUpThrough(sequencer.highestHeld(), "they never arrived, and there is no replay socket");
        } else if (request == null) {
            ask(false);
        }
    }

    private void ask(boolean precaution) {
        if (replay == null) {
            return;
        }
        request = new Request();
        request.known = sequencer.highestHeld();
        request.precaution = precaution;
        request.heardNanos = nanoClock.getAsLong();
        request.start = unverified ? sequencer.next() - 1 : sequencer.next();
        replay.request(request.start);
    }

    private void cancelRequest() {
        if (request != null && replay != null) {
            replay.cancel();
        }
        request = null;
    }

    private void lookAfter(long nanos) {
        lookDue = true;
        lookAtNanos = nanoClock.getAsLong() + nanos;
    }
}
