package dev.kvstream.zmq.feed;

import static java.util.Objects.requireNonNull;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.KvBatch;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * One publisher's live batches and replays, joined into one unbroken run. It decides when to ask for a replay and when to
 * give up, and does no I/O itself. It belongs to one loop.
 *
 * <p>After a new connection, the replay starts one batch early. If that batch is not the one we had, or is not there at
 * all, the publisher has restarted, even if its numbers have passed ours. Live batches wait for that answer.
 *
 * <p>Time is counted in ticks. A busy loop ticks less often, so its own delay never counts against the publisher.
 */
public final class Feed {
    static final Duration TICK = Duration.ofMillis(250);

    private static final int TICKS_PER_SECOND = 4;
    /** No later batch may show that the last ones were dropped, so a silence this long prompts a probe. */
    private static final int FIRST_PROBE_TICKS = 2 * TICKS_PER_SECOND;

    private static final int PROBE_INTERVAL_TICKS = 8 * TICKS_PER_SECOND;
    /** How long a request, or a hole behind a socket that is known to be silent, waits for a reply. */
    private static final int REPLY_TICKS = 2 * TICKS_PER_SECOND;

    private static final int REPEAT_INTERVAL_TICKS = 4 * TICKS_PER_SECOND;

    /** Why a replay is asked for. */
    private enum Purpose {
        /** Batches are missing, or a new connection must be checked. */
        REPAIR,
        /** The last answer may have been cut short. */
        FOLLOW_UP,
        /** The publisher has been idle. */
        PROBE
    }

    /** One request on the replay socket. */
    private static final class Request {
        final long start;
        /** The highest batch that was known to exist when it was made. */
        final long known;

        Purpose purpose;
        boolean sent;
        boolean answered;
        boolean progressed;
        int quietTicks;

        Request(Purpose purpose, long start, long known) {
            this.purpose = purpose;
            this.start = start;
            this.known = known;
        }
    }

    private final FeedCounters counters = new FeedCounters();
    private final Sequencer sequencer;
    private final Verification verification;
    private final HeldBatches uncheckedLive;
    private final @Nullable ReplayLink replay;
    private final long timeoutTicks;

    private @Nullable Request request;
    private boolean connected;
    /** It is not yet known whether this connection's publisher is the run that we followed. */
    private boolean checking;

    /** The check is of a new connection, and not merely of what a probe found. */
    private boolean checkingConnection;

    private boolean replayHasAnswered;
    private int refusals;
    private int ticksToProbe;
    /** For how long the publisher has been asked, or dialled, without an answer. */
    private long silentTicks;
    /** For how long live batches have been held back. */
    private long heldTicks;

    Feed(FeedStart start, FeedSink sink, HoldBudget budget, @Nullable ReplayLink replay, Duration timeout) {
        this.verification = new Verification(start, sink, replay != null);
        this.sequencer = new Sequencer(start, sink, counters, budget, verification::restarted);
        this.uncheckedLive = new HeldBatches(budget);
        this.replay = replay;
        this.timeoutTicks = timeout.dividedBy(TICK);
    }

    /** A feed with no replay socket, for which every hole is a gap at once. */
    public static Feed withoutRepair(FeedStart start, FeedSink sink) {
        return new Feed(start, sink, new HoldBudget(0), null, Duration.ZERO);
    }

    public FeedCounters counters() {
        return counters;
    }

    public boolean isRepairing() {
        return sequencer.hasHole()
                || (request != null
                        && !verification.hasOpenJoin()
                        && (request.purpose == Purpose.REPAIR || request.progressed))
                || !uncheckedLive.isEmpty();
    }

    public void onLive(long sequence, KvBatch batch) {
        ticksToProbe = FIRST_PROBE_TICKS;
        if (checking) {
            uncheckedLive.add(sequence, batch);
            return;
        }
        if (request != null && request.purpose == Purpose.PROBE) {
            request.purpose = Purpose.FOLLOW_UP;
        }
        long restarts = counters.restarts;
        sequencer.onLive(sequence, batch);
        if (counters.restarts != restarts) {
            cancelRequest();
        }
        repairHole();
        noteWhetherCaughtUp();
    }

    /** Tells the sink if the feed starts out unverified. Every tick does that too. */
    void reportDoubt() {
        verification.report();
    }

    void onConnected() {
        connected = true;
        replayHasAnswered = false;
        silentTicks = 0;
        // The held batches may be from before a restart, so they are dropped. Otherwise the replay has them.
        uncheckedLive.clear();
        if (!sequencer.hasReachedPosition()) {
            sequencer.dropHeld();
        }
        ticksToProbe = FIRST_PROBE_TICKS;
        checkRun();
        checkingConnection = checking;
    }

    void onDisconnected() {
        connected = false;
        silentTicks = 0;
        cancelRequest();
        if (replay != null && sequencer.hasReachedPosition()) {
            verification.fellBehind();
        }
    }

    /** The request has had its turn, and the publisher's time to answer starts now. */
    void onRequestSent() {
        requireNonNull(request).sent = true;
    }

    void onReplayed(long sequence, byte[] payload) {
        Request current = request;
        if (current == null) {
            return;
        }
        boolean first = !current.answered;
        current.answered = true;
        current.quietTicks = 0;
        noteAnswer();
        if (current.purpose == Purpose.PROBE && sequencer.hasReachedPosition()) {
            // The live connection may be dead, and this batch be of another run.
            checkRun();
        } else if (isOfAnotherRun(sequence, payload)) {
            ask(Purpose.REPAIR);
        } else if (sequence > sequencer.next() && !first) {
            // Most servers drop replies at their high-water mark.
            ask(Purpose.REPAIR);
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
        noteAnswer();
        if (ended.purpose == Purpose.PROBE && verification.isBehind()) {
            // A publisher that was silent for a while may be another run, which has not come as far as ours.
            checkRun();
        } else if (checking || verification.hasOpenJoin()) {
            // A running engine always has its last batch. If live ones came, their numbers say more.
            if (checking && uncheckedLive.isEmpty()) {
                sequencer.restart();
            } else if (checkingConnection) {
                verification.openJoin(sequencer.lastTaken());
            }
            releaseUnchecked();
            verification.abandonJoin();
            ask(Purpose.REPAIR);
        } else if (ended.start >= sequencer.next()) {
            sequencer.giveUpThrough(ended.known, "the publisher's replay buffer does not have them");
            repairHole();
            if (!sequencer.hasHole()) {
                verification.caughtUp();
            }
        } else if (sequencer.hasHole() || !sequencer.isLiveCaughtUp()) {
            // The end marker can get through when the last replies did not, so only an empty answer is final.
            ask(sequencer.hasHole() ? Purpose.REPAIR : Purpose.FOLLOW_UP);
        } else {
            verification.caughtUp();
        }
    }

    /**
     * The replay socket sent a frame that may not be taken. Twice in a row, it is the next batch that is too large, if a later
     * one shows that there is such a batch: a socket of the wrong kind is refused in just the same way.
     */
    void onReplayRefused() {
        refusals = sequencer.hasHole() ? refusals + 1 : 0;
        if (refusals >= 2 && !checking) {
            refusals = 0;
            sequencer.giveUpThrough(sequencer.next(), "it is over the limit of 16 MiB");
            ask(Purpose.REPAIR);
        } else {
            onReplayBroken("the replay socket sent a frame over 16 MiB, or broke the protocol");
        }
    }

    /** The link sends an unanswered request again by itself, once it has a connection. */
    void onReplayBroken(String cause) {
        counters.replayError = cause;
        if (request != null && request.answered) {
            ask(Purpose.REPAIR);
        }
    }

    /** Call once every {@link #TICK}. */
    void tick() {
        heldTicks = sequencer.hasHole() || !uncheckedLive.isEmpty() ? heldTicks + 1 : 0;
        if (!connected) {
            silentTicks++;
        } else if (request != null) {
            awaitReply(request);
        } else if (verification.hasOpenJoin()) {
            ask(Purpose.REPAIR);
        } else if (--ticksToProbe <= 0 && !sequencer.wantsOnlyLive()) {
            ticksToProbe = PROBE_INTERVAL_TICKS;
            ask(Purpose.PROBE);
        }
        if (silentTicks >= timeoutTicks && heldTicks > Math.min(REPLY_TICKS, timeoutTicks)) {
            giveUp(connected ? counters.replayFailure() : "the publisher went away before they were repaired");
        }
        verification.tick();
    }

    void close() {
        cancelRequest();
        uncheckedLive.clear();
        sequencer.dropHeld();
    }

    /** Holds live batches back until a replay has shown which run of the publisher they are from. */
    private void checkRun() {
        sequencer.reconnected();
        if (replay != null && !sequencer.wantsOnlyLive()) {
            checking = sequencer.hasReachedPosition();
            verification.fellBehind();
            ask(Purpose.REPAIR);
        }
    }

    private void awaitReply(Request current) {
        if (!current.sent) {
            return;
        }
        silentTicks++;
        int quiet = ++current.quietTicks;
        if (quiet == REPEAT_INTERVAL_TICKS && current.purpose == Purpose.PROBE && replayHasAnswered) {
            // Both of the publisher's sockets are silent, so its host may be gone.
            verification.fellBehind();
        }
        if (silentTicks >= timeoutTicks) {
            counters.lastError = counters.replayFailure();
        }
        if (quiet > (current.answered ? REPLY_TICKS : Math.max(REPLY_TICKS, timeoutTicks))) {
            ask(current.purpose);
        } else if (!current.answered && (quiet == REPLY_TICKS || quiet % REPEAT_INTERVAL_TICKS == 0)) {
            requireNonNull(replay).repeat();
        }
    }

    private void noteAnswer() {
        silentTicks = 0;
        replayHasAnswered = true;
        counters.replayError = null;
    }

    /** Passes on what is held. Whether it is of the run that we followed is found out when the replay socket answers. */
    private void giveUp(String cause) {
        if (!uncheckedLive.isEmpty()) {
            verification.openJoin(sequencer.lastTaken());
            releaseUnchecked();
        }
        sequencer.giveUpThrough(sequencer.highestHeld(), cause);
        noteWhetherCaughtUp();
        heldTicks = 0;
        if (connected) {
            // The open request may start at a batch of a run that has turned out to be over.
            ask(Purpose.FOLLOW_UP);
        }
    }

    /** Compares a reply with what was taken under its number, and records a restart if they differ. */
    private boolean isOfAnotherRun(long sequence, byte[] payload) {
        long restarts = counters.restarts;
        if (verification.refutesJoin(sequence, payload) || sequencer.differs(sequence, payload)) {
            sequencer.restart();
        } else if (checkingConnection && sequence == sequencer.next()) {
            // The batch that would tell is gone, and no gap will show that.
            verification.openJoin(sequencer.lastTaken());
        }
        verification.closeJoin(sequence);
        releaseUnchecked();
        return counters.restarts != restarts;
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

    private void releaseUnchecked() {
        checking = false;
        checkingConnection = false;
        uncheckedLive.drainTo(sequencer::onLive);
    }

    private void repairHole() {
        if (!sequencer.hasHole()) {
            return;
        }
        if (replay == null) {
            sequencer.giveUpThrough(sequencer.highestHeld(), "they never arrived, and there is no replay socket");
            return;
        }
        verification.fellBehind();
        if (request == null || (!request.sent && request.purpose != Purpose.REPAIR)) {
            ask(Purpose.REPAIR);
        }
    }

    private void noteWhetherCaughtUp() {
        if (!sequencer.hasHole() && sequencer.isLiveCaughtUp()) {
            verification.caughtUp();
        }
    }

    private void ask(Purpose purpose) {
        if (replay != null) {
            long start = verification.firstToCompare(checking ? sequencer.next() - 1 : sequencer.next());
            request = new Request(purpose, start, sequencer.highestHeld());
            replay.request(start, purpose != Purpose.PROBE);
        }
    }

    private void cancelRequest() {
        if (request != null && replay != null) {
            replay.cancel();
        }
        request = null;
    }
}
