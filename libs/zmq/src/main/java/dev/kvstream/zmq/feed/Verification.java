package dev.kvstream.zmq.feed;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Whether a feed is known to have all of its publisher's batches, and only those of one run. It tells the sink when that
 * changes. A <em>join</em> is the place after which batches were passed on without proof that they are of the same run as
 * those before; it stays open until a replay shows the batch at that place.
 */
final class Verification {
    /** Most repairs take a few milliseconds. One that is over within this many ticks is not reported. */
    private static final int GRACE_TICKS = 2;

    private final FeedSink sink;
    private final boolean canReplay;
    private boolean behind;
    private int behindTicks;
    private @Nullable BatchFingerprint join;
    private boolean reportedDoubt;
    private @Nullable BatchFingerprint reportedJoin;

    Verification(FeedStart start, FeedSink sink, boolean canReplay) {
        this.sink = sink;
        this.canReplay = canReplay;
        this.behind = start.unverified() || (canReplay && start.kind() == FeedStart.Kind.RESUMED);
        this.behindTicks = behind ? GRACE_TICKS : 0;
        this.join = start.join();
        this.reportedDoubt = start.unverified();
        this.reportedJoin = join;
    }

    boolean isBehind() {
        return behind;
    }

    boolean hasOpenJoin() {
        return join != null && canReplay;
    }

    /** Where a replay must start, so that it includes the join's batch. */
    long firstToCompare(long otherwise) {
        return join == null ? otherwise : join.sequence();
    }

    /** The publisher may have batches that the feed lacks. */
    void fellBehind() {
        behind = true;
    }

    void caughtUp() {
        behind = false;
        behindTicks = 0;
        report();
    }

    /** Call before the unproven batches are passed on. An earlier join covers this one too. */
    void openJoin(@Nullable BatchFingerprint lastProven) {
        join = join == null ? lastProven : join;
        report();
    }

    /** Whether a replayed batch shows that the run before the join was another one. */
    boolean refutesJoin(long sequence, byte[] payload) {
        return join != null && sequence == join.sequence() && !FeedStart.isFingerprintOf(payload, join.checksum());
    }

    /** Takes a reply that does not refute the join. If it is a later batch, the proof has left the publisher's buffer. */
    void closeJoin(long sequence) {
        if (join != null && sequence > join.sequence()) {
            abandonJoin();
        } else if (join != null && sequence == join.sequence()) {
            join = null;
            report();
        }
    }

    /** Gives up on an open join, for which no proof can come. */
    void abandonJoin() {
        if (join != null) {
            join = null;
            sink.onUnverifiable();
        }
    }

    /** A restart empties the stream, so the batches before the join no longer matter. */
    void restarted() {
        join = null;
        behind |= canReplay;
    }

    void tick() {
        if (behind && behindTicks < GRACE_TICKS) {
            behindTicks++;
        }
        report();
    }

    void report() {
        if (!canReplay) {
            abandonJoin();
        }
        boolean doubt = join != null || (behind && (reportedDoubt || behindTicks == GRACE_TICKS));
        if (doubt == reportedDoubt && Objects.equals(join, reportedJoin)) {
            return;
        }
        reportedDoubt = doubt;
        reportedJoin = join;
        if (doubt) {
            sink.onUnverified(join);
        } else {
            sink.onVerified();
        }
    }
}
