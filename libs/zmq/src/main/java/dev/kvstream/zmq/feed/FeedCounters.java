package dev.kvstream.zmq.feed;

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
        return lastError;
    }

    public void countBadMessage(String cause) {
        badMessages++;
        lastError = cause;
    }

    public void countGap(long batches) {
        gaps++;
        lostBatches += batches;
    }
}
