package dev.kvstream.zmq.feed;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What a feed has met. It belongs to the feed's loop. */
public final class FeedCounters {
    long gaps;
    long lostBatches;
    long repairedBatches;
    long duplicates;
    long restarts;
    long badMessages;

    @Nullable
    String lastError;

    /** Why the live socket cannot be reached, for as long as it cannot. */
    @Nullable
    String connectionError;

    /** What has gone wrong with the replay socket since it last answered. */
    @Nullable
    String replayError;

    public long gaps() {
        return gaps;
    }

    public long lostBatches() {
        return lostBatches;
    }

    /** Batches that came from the replay socket. */
    public long repairedBatches() {
        return repairedBatches;
    }

    public long duplicates() {
        return duplicates;
    }

    public long restarts() {
        return restarts;
    }

    public long badMessages() {
        return badMessages;
    }

    public @Nullable String lastError() {
        return connectionError != null ? connectionError : lastError;
    }

    public void countBadMessage(String cause) {
        badMessages++;
        lastError = cause;
    }

    public void countGap(long batches) {
        gaps++;
        lostBatches += batches;
    }

    String replayFailure() {
        return Objects.requireNonNullElse(replayError, "the replay socket does not answer");
    }
}
